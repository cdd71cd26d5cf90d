"""Whether and when a track or a watch calls again."""

from __future__ import annotations

import random
import time
from typing import cast

import grpc

from fleetlio._errors import FleetlioError, UnavailableError

_CUT_CODES = (
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.UNKNOWN,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNIMPLEMENTED,
)
_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 1.0


def may_call_again(failure: grpc.RpcError, *, resuming: bool) -> bool:
    """Whether a stream broke rather than ended. `resuming` says that the failure answers the start of a later call."""
    call = cast(grpc.Call, failure)
    if call.code() in _CUT_CODES:
        return "fleetlio-status" not in (entry[0] for entry in cast("list[tuple[str]]", call.trailing_metadata() or []))
    return call.code() is grpc.StatusCode.UNAVAILABLE or (
        resuming and call.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    )


class Outage:
    """The pauses between calls, which grow, and are spread so that a fleet does not return all at once."""

    def __init__(self, reconnect_for_s: float) -> None:
        self._reconnect_for_s = reconnect_for_s
        self.end()

    def end(self) -> None:
        self._pause_s = _FIRST_PAUSE_S
        self._deadline: float | None = None

    def next_pause_s(self, cause: FleetlioError) -> float:
        """Raises once the outage has lasted too long."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._reconnect_for_s
        if time.monotonic() >= self._deadline:
            gave_up = f"Gave up reconnecting after {self._reconnect_for_s:g} s (`reconnect_for_s`)"
            raise UnavailableError(f"{gave_up}: {cause}") from None
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LONGEST_PAUSE_S)
        return pause_s * random.SystemRandom().uniform(0.5, 1)
