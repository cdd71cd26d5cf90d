"""The outputs that the user has not read yet."""

from __future__ import annotations

from collections import deque

from fleetlio._errors import DataLossError

_ENTRY_BYTES = 48  # What Python adds to each.


class Inbox:
    """Never makes the track wait, since its user may be busy sending. When it is full it forgets, and says so."""

    def __init__(self, capacity_bytes: int) -> None:
        self._capacity_bytes = capacity_bytes
        self._size_bytes = 0
        self._forgotten = 0
        self._responses: deque[bytes] = deque()

    def __len__(self) -> int:
        return len(self._responses)

    def put(self, response: bytes) -> None:
        while self._responses and self._size_bytes >= self._capacity_bytes:
            self._pop()
            self._forgotten += 1
        self._responses.append(response)
        self._size_bytes += len(response) + _ENTRY_BYTES

    def take(self) -> bytes:
        forgotten, self._forgotten = self._forgotten, 0
        if forgotten:
            raise DataLossError(
                f"The oldest {forgotten} outputs were forgotten, because {self._capacity_bytes} bytes of them were "
                "waiting. Read while you send, or raise `max_unread_bytes`. The next read goes on after them."
            )
        return self._pop()

    def _pop(self) -> bytes:
        response = self._responses.popleft()
        self._size_bytes -= len(response) + _ENTRY_BYTES
        return response
