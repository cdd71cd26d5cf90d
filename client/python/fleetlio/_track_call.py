"""One call of a track, on a connection of its own."""

from __future__ import annotations

import threading
from typing import Callable, Iterator

import grpc

from fleetlio._endpoint import Endpoint
from fleetlio._errors import UnavailableError
from fleetlio._liveness import Liveness

_METHOD = "/fleetlio.v1.TrackingService/Track"  # Called without the stub, because kept inputs are already bytes.


class TrackCall:
    def __init__(self, endpoint: Endpoint, requests: Callable[[TrackCall], Iterator[bytes]]) -> None:
        self._address = endpoint.address
        self._silence = ""
        self._channel = endpoint.open(uploads=True)
        self._liveness = Liveness(self._channel, endpoint.metadata, self._give_up)
        track: grpc.StreamStreamMultiCallable[bytes, bytes] = self._channel.stream_stream(_METHOD)
        self._stream = track(self._counted(requests(self)), metadata=endpoint.metadata)

    def responses(self) -> Iterator[bytes]:
        """Raises gRPC's error, or `UnavailableError` if the link is dead."""
        try:
            for data in self._stream:
                self._liveness.heard()
                yield data
        except grpc.RpcError:
            if not self._silence:
                raise
            raise UnavailableError(f"The server at {self._address} is unavailable: {self._silence}") from None

    def cancel(self) -> None:
        self._stream.cancel()

    def close(self) -> None:
        self._liveness.stop()
        self.cancel()
        # Even when cancelled, a write to a full socket may end only with its connection, and closing waits for it.
        threading.Thread(target=self._channel.close, name="fleetlio-close", daemon=True).start()

    def _counted(self, requests: Iterator[bytes]) -> Iterator[bytes]:
        for request in requests:
            self._liveness.began_writing(len(request))
            yield request
            self._liveness.finished_writing()

    def _give_up(self, silence: str) -> None:
        self._silence = silence
        self.cancel()
