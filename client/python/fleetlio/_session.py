"""One run of a track across all its calls, as docs/reliability.md describes. Blocking and asyncio tracks share it."""

from __future__ import annotations

import logging
import threading
from dataclasses import dataclass
from typing import Iterator

import grpc

from fleetlio._endpoint import Backoff, Endpoint, may_call_again
from fleetlio._errors import CancelledError, DataLossError, FailedPreconditionError, FleetlioError, from_rpc
from fleetlio._inbox import Inbox
from fleetlio._monitor import Monitor
from fleetlio._outputs import OUTPUT_KINDS
from fleetlio._resend_buffer import ResendBuffer
from fleetlio.v1 import state_pb2
from fleetlio.v1.tracking_pb2 import FinishTrack, StartTrack, TrackRequest, TrackResponse, TrackStarted, TrackSummary

_METHOD = "/fleetlio.v1.TrackingService/Track"  # Called without the stub, because kept inputs are already bytes.
_RECEIPT_DELAY_S = 0.2  # How long word of received outputs waits for an input to carry it.

_log = logging.getLogger("fleetlio")


@dataclass(frozen=True)
class LinkStatus:
    """How a track's connection stands."""

    connected: bool
    problem: str
    """Why the last call failed. Empty while connected."""
    reconnections: int
    kept_bytes: int
    """Input that is not durable yet."""
    dropped_clouds: int
    """Those that a live track left out because its buffer was full."""
    store_problem: str
    """Why the server cannot make input durable. Empty while its store works."""


class Session:
    """A thread of its own makes the calls and reads them. Methods that give a bool are attempts for `monitor.until`."""

    def __init__(
        self, endpoint: Endpoint, start: StartTrack, inbox: Inbox, backoff: Backoff, *, wait_for_server: bool
    ) -> None:
        self.monitor = Monitor()  # Guards all of the session.
        self.inbox = inbox
        self.started: TrackStarted | None = None
        self.state: state_pb2.State | None = None
        self.summary: TrackSummary | None = None
        self.is_closed = False
        self._endpoint = endpoint
        self._start = start
        self._backoff = backoff
        self._wait_for_server = wait_for_server
        self._buffer = ResendBuffer(start.resend_buffer_bytes, live=start.live)
        self._received_output = 0
        self._channel: grpc.Channel | None = None  # That of the present call.
        self._is_connected = False
        self._is_finishing = False
        self._is_over = False
        self._starts = 0
        self._problem = ""
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="fleetlio-track", daemon=True)
        self._thread.start()

    def has_started(self) -> bool:
        return self.started is not None or self.has_ended()

    def has_output(self) -> bool:
        """Whether there is one to read, or never will be."""
        return len(self.inbox) > 0 or self.has_ended()

    def has_ended(self) -> bool:
        if self._error is not None:
            raise self._error.with_traceback(None)
        return self._is_over

    def offer(self, data: bytes, cloud_time_ns: int | None = None) -> bool:
        if self.has_ended() or self._is_finishing:
            raise FailedPreconditionError("The track has been finished, and takes no more input.")
        if not self._buffer.offer(data, cloud_time_ns):
            return False
        self.monitor.notify_all()
        return True

    def finish(self) -> bool:
        if not self._is_finishing:
            self._is_finishing = True
            self._buffer.append(TrackRequest(finish=FinishTrack()).SerializeToString())
            self.monitor.notify_all()
        return self.has_ended()

    def link_status(self) -> LinkStatus:
        with self.monitor:
            kept = self._buffer
            reconnections = max(self._starts - 1, 0)
            return LinkStatus(
                self._is_connected,
                self._problem,
                reconnections,
                kept.size_bytes,
                kept.dropped_clouds,
                kept.store_problem,
            )

    def close(self) -> None:
        with self.monitor:
            self.is_closed = True
            self._end(CancelledError("The track was closed before it had finished."))
            channel = self._channel
        if channel is not None:
            channel.close()
        self._thread.join()

    def _end(self, error: Exception | None) -> None:
        with self.monitor:
            if not self._is_over:
                self._is_over = True
                self._error = error if self.summary is None else None
                self.monitor.notify_all()

    def _run(self) -> None:
        try:
            while (pause_s := self._call()) is not None:
                with self.monitor:
                    self.monitor.wait_for(lambda: self._is_over, pause_s)
        except Exception as error:  # Whatever it is, those who wait must hear of it.
            self._end(error)
        self._end(FleetlioError("The server ended the track without a summary."))

    def _call(self) -> float | None:
        """Makes one call. Gives the pause before the next, or None if none is due."""
        with self.monitor:
            if self._is_over:
                return None
            channel = self._channel = self._endpoint.open()
            track: grpc.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(_METHOD)
            responses = track(self._requests(channel), metadata=self._endpoint.metadata)
        try:
            for data in responses:
                self._receive(data)
            return None
        except grpc.RpcError as failure:
            return self._pause_after(failure)
        finally:
            with self.monitor:
                self._channel, self._is_connected = None, False
                self._buffer.disconnect()
                self.monitor.notify_all()
            channel.close()

    def _pause_after(self, failure: grpc.RpcError) -> float | None:
        if self._is_over or self.summary is not None:
            return None
        error = from_rpc(failure, self._endpoint.address)
        is_broken = may_call_again(failure, resuming=self._start.resume and not self._is_connected)
        pause_s = self._backoff.next_pause_s() if is_broken and (self._start.resume or self._wait_for_server) else None
        if pause_s is None:
            raise error from None
        if not self._problem:
            _log.warning("Track %r keeps its input and calls again. %s", self._start.track_id, error)
        self._problem = str(error)
        return pause_s

    def _requests(self, channel: grpc.Channel) -> Iterator[bytes]:
        """Runs on a thread of gRPC's, and may outlive its call."""

        def is_due() -> bool:
            is_sending = self._is_connected and self._buffer.has_unsent()
            return is_sending or self.summary is not None or self._channel is not channel

        with self.monitor:
            reported = self._received_output
            start = TrackRequest(start=self._start, received_output=reported).SerializeToString()
        yield start
        is_last = False
        while not is_last:
            with self.monitor:
                self.monitor.wait_for(is_due, _RECEIPT_DELAY_S)
                if self._channel is not channel:
                    return
                is_last = self.summary is not None
                sequence, data = self._buffer.take_unsent() if is_due() and not is_last else (0, b"")
                if not data and reported == self._received_output:
                    continue
                reported = self._received_output
            # Joining two serialised messages merges them.
            yield TrackRequest(sequence=sequence, received_output=reported).SerializeToString() + data

    def _receive(self, data: bytes) -> None:
        response = TrackResponse.FromString(data)
        kind = response.WhichOneof("output")
        with self.monitor:
            if kind == "dropped_cloud":
                self._buffer.leave_out(response.dropped_cloud)
            if not self._is_new(response.sequence):
                return
            if kind == "started":
                self._begin(response.started)
            elif kind == "acknowledgement":
                self._buffer.acknowledge(response.acknowledgement)
            elif kind == "offered_hint" and not self._is_finishing:
                self._buffer.append(TrackRequest(pose_hint=response.offered_hint).SerializeToString())
            elif kind == "summary":
                self.summary = response.summary
            elif kind == "state":
                self.state = response.state
            if kind in OUTPUT_KINDS:
                self.inbox.put(data)
            self.monitor.notify_all()

    def _is_new(self, sequence: int) -> bool:
        if sequence > self._received_output + 1:
            raise DataLossError(f"Output {sequence} came after output {self._received_output}.")
        if sequence <= self._received_output:
            return sequence == 0
        self._received_output = sequence
        return True

    def _begin(self, started: TrackStarted) -> None:
        self._buffer.restart_at(started.next_sequence)
        self._backoff.reset()
        if self._problem:
            _log.info("Track %r is connected.", started.track_id)
        self.started, self._is_connected, self._problem = started, True, ""
        self._starts += 1
        self._start.track_id, self._start.resume = started.track_id, True
