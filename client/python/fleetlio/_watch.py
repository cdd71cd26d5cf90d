"""Following tracks live."""

from __future__ import annotations

import logging
import threading
from typing import Iterator

import grpc

from fleetlio._endpoint import Endpoint
from fleetlio._errors import FleetlioError, UnavailableError, from_rpc
from fleetlio._outage import Outage, may_call_again
from fleetlio._outputs import Event, read_event
from fleetlio.v1 import fleet_pb2, fleet_pb2_grpc

_log = logging.getLogger("fleetlio")


class Watch:
    """Made by `Client.watch`. Gives pairs of a track's id and an event, until any thread closes it.

    Entering `with` waits until every track that is live from then on will be seen. Each connection begins with a
    `WatchStarted`, and tells of each live track afresh. What happened between two connections is not repeated.
    """

    def __init__(self, endpoint: Endpoint, request: fleet_pb2.WatchRequest, outage: Outage) -> None:
        self._endpoint = endpoint
        self._request = request
        self._outage = outage
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._channel: grpc.Channel | None = None
        self._responses = self._follow()
        self._first: fleet_pb2.WatchResponse | None = None

    def __iter__(self) -> Watch:
        return self

    def __next__(self) -> tuple[str, Event]:
        response, self._first = self._first or next(self._responses), None
        return response.track_id, read_event(response)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self._channel is not None:
                self._channel.close()

    def __enter__(self) -> Watch:
        self._first = self._first or next(self._responses, None)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _follow(self) -> Iterator[fleet_pb2.WatchResponse]:
        has_ever_started = False
        while True:
            with self._lock:
                if self._closed.is_set():
                    return
                channel = self._channel = self._endpoint.open()
                responses = fleet_pb2_grpc.FleetServiceStub(channel).Watch(
                    self._request, metadata=self._endpoint.metadata
                )
            has_started = False
            try:
                for response in responses:
                    if response.HasField("started"):
                        has_started = has_ever_started = True
                        self._outage.end()
                    if response.HasField("event"):
                        yield response
                error: FleetlioError = UnavailableError("The call ended early.")
                is_broken = True
            except grpc.RpcError as failure:
                error = from_rpc(failure, self._endpoint.address)
                is_broken = may_call_again(failure, resuming=not has_started)
            finally:
                channel.close()
            if self._closed.is_set():
                return
            if not (has_ever_started and is_broken):
                raise error
            pause_s = self._outage.next_pause_s(error)
            _log.info("The watch calls again. %s", error)
            self._closed.wait(pause_s)
