"""The inputs that a run keeps until they are durable, by the rules of docs/reliability.md. It does no I/O."""

from __future__ import annotations

from fleetlio._errors import DataLossError
from fleetlio.v1 import tracking_pb2


class ResendBuffer:
    """Inputs are serialised requests without their numbers."""

    def __init__(self, capacity_bytes: int, *, live: bool) -> None:
        self.size_bytes = 0
        self.dropped_clouds = 0
        self.store_problem = ""
        self._capacity_bytes = capacity_bytes
        self._live = live
        self._inputs: dict[int, bytes] = {}  # From `_oldest` on, without gaps.
        self._oldest = 1
        self._next_to_send = 1  # In this call.
        self._unsent_clouds: dict[int, int] = {}  # The stamps of those that no call has sent, oldest first.

    def offer(self, data: bytes, cloud_time_ns: int | None = None) -> bool:
        """Takes the input, unless the caller has to wait for an acknowledgement."""
        if self._is_full() and not self._live:
            return False
        while self._is_full() and self._make_room():
            pass
        was_full = self._is_full()
        sequence = self.append(data)
        if cloud_time_ns is not None:
            self._unsent_clouds[sequence] = cloud_time_ns
            if was_full:
                self._drop_oldest_unsent_cloud()
        return True

    def append(self, data: bytes) -> int:
        """Takes a small input however full the buffer is, and gives its number."""
        sequence = self._oldest + len(self._inputs)
        self._inputs[sequence] = data
        self.size_bytes += len(data)
        return sequence

    def has_unsent(self) -> bool:
        return self._next_to_send in self._inputs

    def take_unsent(self) -> tuple[int, bytes]:
        sequence = self._next_to_send
        self._next_to_send += 1
        self._unsent_clouds.pop(sequence, None)
        return sequence, self._inputs[sequence]

    def restart_at(self, next_sequence: int) -> None:
        """A call has started."""
        if next_sequence < self._oldest:
            cause = "while its store failed, the buffer overflowed" if self.store_problem else "its store has lost them"
            raise DataLossError(
                f"The server needs inputs {next_sequence} to {self._oldest - 1} again, which are gone: {cause}."
            )
        if next_sequence > self._oldest + len(self._inputs):
            raise DataLossError(f"The server needs input {next_sequence} next, but has not been given all before it.")
        self._forget_through(next_sequence - 1)
        self._next_to_send = self._oldest
        self.store_problem = ""  # No call starts while the store fails.

    def disconnect(self) -> None:
        self._next_to_send = self._oldest

    def acknowledge(self, acknowledgement: tracking_pb2.Acknowledgement) -> None:
        self.store_problem = acknowledgement.store_problem
        self._forget_through(acknowledgement.input_sequence)

    def leave_out(self, dropped: tracking_pb2.DroppedCloud) -> None:
        if dropped.input_sequence in self._inputs:
            data = tracking_pb2.TrackRequest(dropped_cloud=dropped).SerializeToString()
            self.size_bytes += len(data) - len(self._inputs[dropped.input_sequence])
            self._inputs[dropped.input_sequence] = data

    def _is_full(self) -> bool:
        return self.size_bytes >= self._capacity_bytes

    def _make_room(self) -> bool:
        if self.store_problem and self._oldest < self._next_to_send:
            self._forget_through(self._oldest)
        elif self._unsent_clouds:
            self._drop_oldest_unsent_cloud()
        else:
            return False
        return True

    def _drop_oldest_unsent_cloud(self) -> None:
        sequence = next(iter(self._unsent_clouds))
        self.leave_out(tracking_pb2.DroppedCloud(input_sequence=sequence, time_ns=self._unsent_clouds.pop(sequence)))
        self.dropped_clouds += 1

    def _forget_through(self, sequence: int) -> None:
        while self._inputs and self._oldest <= sequence:
            self.size_bytes -= len(self._inputs.pop(self._oldest))
            self._oldest += 1
        self._next_to_send = max(self._next_to_send, self._oldest)
