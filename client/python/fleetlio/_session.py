"""One run of a track across all its calls, as docs/reliability.md describes. Blocking and asyncio tracks share it."""

from __future__ import annotations

import logging
import threading
from dataclasses import dataclass
from typing import Iterator

import grpc

from fleetlio._endpoint import Endpoint
from fleetlio._errors import (
    CancelledError,
    DataLossError,
    FailedPreconditionError,
    FleetlioError,
    UnavailableError,
    from_rpc,
)
from fleetlio._inbox import Inbox
from fleetlio._monitor import Monitor
from fleetlio._outage import Outage, may_call_again
from fleetlio._outputs import OUTPUT_KINDS
from fleetlio._resend_buffer import ResendBuffer
from fleetlio._track_call import TrackCall
from fleetlio.v1 import state_pb2
from fleetlio.v1.tracking_pb2 import FinishTrack, StartTrack, TrackRequest, TrackResponse, TrackStarted, TrackSummary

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
        self, endpoint: Endpoint, start: StartTrack, inbox: Inbox, outage: Outage, *, wait_for_server: bool
    ) -> None:
        self.monitor = Monitor()  # Guards all of the session.
        self.inbox = inbox
        self.started: TrackStarted | None = None  # The first.
        self.state: state_pb2.State | None = None
        self.summary: TrackSummary | None = None
        self.is_closed = False
        self._endpoint = endpoint
        self._start = start
        self._outage = outage
        self._wait_for_server = wait_for_server
        self._buffer = ResendBuffer(start.resend_buffer_bytes, live=start.live)
        self._received_output = 0
        self._call: TrackCall | None = None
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
            if self._call is not None:
                self._call.cancel()
        self._thread.join()

    def _end(self, error: Exception | None) -> None:
        with self.monitor:
            if not self._is_over:
                self._is_over = True
                self._error = error if self.summary is None else None
                self.monitor.notify_all()

    def _run(self) -> None:
        try:
            while (pause_s := self._make_call()) is not None:
                with self.monitor:
                    self.monitor.wait_for(lambda: self._is_over, pause_s)
        except Exception as error:  # Whatever it is, those who wait must hear of it.
            self._end(error)
        self._end(None)

    def _make_call(self) -> float | None:
        """Makes one call. Gives the pause before the next, or None if none is due."""
        with self.monitor:
            if self._is_over:
                return None
            call = self._call = TrackCall(self._endpoint, self._requests)
        try:
            for data in call.responses():
                self._receive(data)
            # A proxy may pass a broken link on to the server as the end of the input, which detaches the track.
            raise UnavailableError("The server ended the call without a summary.")
        except UnavailableError as error:
            return self._pause_after(error, is_broken=True)
        except grpc.RpcError as failure:
            is_broken = may_call_again(failure, resuming=self._start.resume and not self._is_connected)
            return self._pause_after(from_rpc(failure, self._endpoint.address), is_broken=is_broken)
        finally:
            with self.monitor:
                self._call, self._is_connected = None, False
                self._buffer.disconnect()
                self.monitor.notify_all()
            call.close()

    def _pause_after(self, error: FleetlioError, *, is_broken: bool) -> float | None:
        if self._is_over or self.summary is not None:
            return None
        if not (is_broken and (self._start.resume or self._wait_for_server)):
            raise error from None
        pause_s = self._outage.next_pause_s(error)
        if not self._problem:
            _log.warning("Track %r keeps its input and calls again. %s", self._start.track_id, error)
        self._problem = str(error)
        return pause_s

    def _requests(self, call: TrackCall) -> Iterator[bytes]:
        """Runs on a thread of gRPC's, and may outlive its call."""

        def is_due() -> bool:
            is_sending = self._is_connected and self._buffer.has_unsent()
            return is_sending or self.summary is not None or self._call is not call

        with self.monitor:
            reported = self._received_output
            start = TrackRequest(start=self._start, received_output=reported).SerializeToString()
        yield start
        is_last = False
        while not is_last:
            with self.monitor:
                self.monitor.wait_for(is_due, _RECEIPT_DELAY_S)
                if self._call is not call:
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
            elif kind == "diagnostic" and response.diagnostic.severity == state_pb2.SEVERITY_ERROR:
                # Whoever reads only the states would not learn that they are wrong, or why there are none.
                said = response.diagnostic
                _log.error("Track %r: [%s] %s", self._start.track_id, said.code, said.message)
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
        self._outage.end()
        if self._problem:
            _log.info("Track %r is connected.", started.track_id)
        self.started, self._is_connected, self._problem = self.started or started, True, ""
        self._starts += 1
        self._start.track_id, self._start.resume = started.track_id, True
