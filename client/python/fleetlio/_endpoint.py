"""How to reach a server: its address, TLS and token."""

from __future__ import annotations

import ipaddress
import re
from contextlib import contextmanager
from typing import Iterator

import grpc

from fleetlio._errors import CancelledError, from_rpc

_CHANNEL_OPTIONS = {
    "grpc.http2.max_pings_without_data": 0,
    "grpc.min_reconnect_backoff_ms": 5000,  # In fact the time allowed for connecting.
    "grpc.use_local_subchannel_pool": 1,
    "grpc.enable_retries": 0,
    "grpc.max_receive_message_length": -1,
}
# The interval and timeout of gRPC's own pings, in ms. In an upload they wait behind what was sent before them.
_PROMPT_KEEPALIVE = 2_000, 3_000
_PATIENT_KEEPALIVE = 30_000, 180_000


class Endpoint:
    """Each call gets a connection of its own, so it never inherits a dead one and may reach another replica."""

    def __init__(self, address: str, credentials: grpc.ChannelCredentials | None, token: str, server_name: str) -> None:
        self.address = address
        self._is_closed = False
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._credentials = credentials
        self._options: list[tuple[str, int | str]] = list(_CHANNEL_OPTIONS.items())
        if server_name:
            self._options.append(("grpc.ssl_target_name_override", server_name))
        if is_local(address):
            self._options.append(("grpc.enable_http_proxy", 0))  # It would take a clear token off this machine.

    def close(self) -> None:
        self._is_closed = True

    def open(self, *, uploads: bool = False) -> grpc.Channel:
        if self._is_closed:
            raise CancelledError("The client is closed.")
        interval_ms, timeout_ms = _PATIENT_KEEPALIVE if uploads else _PROMPT_KEEPALIVE
        options = [
            *self._options,
            ("grpc.keepalive_time_ms", interval_ms),
            ("grpc.keepalive_timeout_ms", timeout_ms),
            ("grpc.http2.ping_timeout_ms", timeout_ms),  # Versions of gRPC differ in which of the two they heed.
        ]
        if self._credentials is None:
            return grpc.insecure_channel(self.address, options)
        return grpc.secure_channel(self.address, self._credentials, options)

    @contextmanager
    def call(self, *, uploads: bool = False) -> Iterator[grpc.Channel]:
        """A channel for one call, whose failure is raised as a `FleetlioError`."""
        try:
            with self.open(uploads=uploads) as channel:
                yield channel
        except grpc.RpcError as failure:
            raise from_rpc(failure, self.address) from None


def is_local(address: str) -> bool:
    """Whether the address surely names this machine. Refuses one of another form, which gRPC would try to look up."""
    if address.startswith("unix:"):
        return True
    match = re.fullmatch(r"(\[[^]]+\]|[^:/]+):[0-9]+", address)
    if match is None:
        raise ValueError(f"The address {address!r} is neither HOST:PORT nor unix:PATH.")
    try:
        return ipaddress.ip_address(match[1].strip("[]")).is_loopback
    except ValueError:
        return match[1].lower() == "localhost"
