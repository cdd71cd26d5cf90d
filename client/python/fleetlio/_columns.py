"""The API's compressed columns of whole numbers: differences, zigzag, varint, zlib."""

from __future__ import annotations

import zlib
from typing import TYPE_CHECKING

import numpy as np

from fleetlio._errors import DataLossError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_LONGEST_VARINT = 5


def pack(columns: NDArray[np.int32]) -> bytes:
    """Takes one row of the array for each column."""
    steps = np.diff(columns, prepend=np.int32(0)).ravel()
    zigzag = ((steps << 1) ^ (steps >> 31)).view(np.uint32)
    lengths = 1 + np.searchsorted([1 << 7, 1 << 14, 1 << 21, 1 << 28], zigzag, side="right")
    data = np.empty(lengths.sum(), np.uint8)
    places = np.cumsum(lengths) - lengths
    while len(places):
        goes_on = zigzag > 0x7F
        data[places] = (zigzag & 0x7F) | (goes_on.astype(np.uint32) << 7)
        places, zigzag = places[goes_on] + 1, zigzag[goes_on] >> np.uint32(7)
    return zlib.compress(data.tobytes(), 1)


def unpack(data: bytes, columns: int, count: int) -> NDArray[np.int32]:
    """Gives one row of the array for each column."""
    if count == 0:
        return np.empty((columns, 0), np.int32)
    damaged = f"The packed points are damaged: they are not {columns} columns of {count} numbers."
    inflater = zlib.decompressobj()
    try:
        varints = np.frombuffer(inflater.decompress(data, _LONGEST_VARINT * columns * count + 1), np.uint8)
    except zlib.error as error:
        raise DataLossError(damaged) from error
    ends = np.flatnonzero(varints < 0x80) + 1
    lengths = np.diff(ends, prepend=0)
    if not inflater.eof or len(ends) != columns * count or ends[-1] != len(varints) or lengths.max() > _LONGEST_VARINT:
        raise DataLossError(damaged)
    starts = ends - lengths
    shifts = 7 * (np.arange(len(varints)) - np.repeat(starts, lengths))
    zigzag = np.add.reduceat((varints & 0x7F).astype(np.int64) << shifts, starts)
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    return np.cumsum(steps.reshape(columns, count), axis=1).astype(np.int32)
