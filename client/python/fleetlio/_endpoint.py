"""How to reach a server: its address, TLS and token, and when to call again."""

from __future__ import annotations

import ipaddress
import random
import re
import time
from contextlib import contextmanager
from typing import Iterator, cast

import grpc

from fleetlio._errors import from_rpc

_CHANNEL_OPTIONS = {
    # A stalled link looks like silence. Versions of gRPC differ in which of these they heed.
    "grpc.keepalive_time_ms": 2000,
    "grpc.keepalive_timeout_ms": 3000,
    "grpc.http2.ping_timeout_ms": 3000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.min_reconnect_backoff_ms": 5000,  # In fact the time allowed for connecting.
    "grpc.use_local_subchannel_pool": 1,
    "grpc.enable_retries": 0,
    "grpc.max_receive_message_length": -1,
}
_CUT_CODES = (
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.UNKNOWN,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNIMPLEMENTED,
)
_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 2.0


class Endpoint:
    """Each call gets a connection of its own, so it never inherits a dead one and may reach another replica."""

    def __init__(self, address: str, credentials: grpc.ChannelCredentials | None, token: str, server_name: str) -> None:
        self.address = address
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._credentials = credentials
        self._options: list[tuple[str, int | str]] = list(_CHANNEL_OPTIONS.items())
        if server_name:
            self._options.append(("grpc.ssl_target_name_override", server_name))
        if is_local(address):
            self._options.append(("grpc.enable_http_proxy", 0))  # It would take a clear token off this machine.

    def open(self) -> grpc.Channel:
        if self._credentials is None:
            return grpc.insecure_channel(self.address, self._options)
        return grpc.secure_channel(self.address, self._credentials, self._options)

    @contextmanager
    def call(self) -> Iterator[grpc.Channel]:
        """A channel for one call, whose failure is raised as a `FleetlioError`."""
        try:
            with self.open() as channel:
                yield channel
        except grpc.RpcError as failure:
            raise from_rpc(failure, self.address) from None


def is_local(address: str) -> bool:
    """Whether the address surely names this machine."""
    if address.startswith(("unix:", "unix-abstract:")):
        return True
    match = re.fullmatch(r"(?:dns:///)?(?:\[([0-9a-f:]+)\]|([0-9.]+)|localhost)(?::[0-9]+)?", address.lower())
    if match is None:
        return False
    try:
        return match.lastindex is None or ipaddress.ip_address(match[match.lastindex]).is_loopback
    except ValueError:
        return False


def may_call_again(failure: grpc.RpcError, *, resuming: bool) -> bool:
    """Whether a stream broke rather than ended. `resuming` says that the failure answers the start of a later call."""
    call = cast(grpc.Call, failure)
    if call.code() in _CUT_CODES:
        return "fleetlio-status" not in (entry[0] for entry in cast("list[tuple[str]]", call.trailing_metadata() or []))
    return call.code() is grpc.StatusCode.UNAVAILABLE or (
        resuming and call.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    )


class Backoff:
    """The pauses between calls, which grow, and are spread so that a fleet does not return all at once."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self.reset()

    def reset(self) -> None:
        self._pause_s = _FIRST_PAUSE_S
        self._deadline: float | None = None

    def next_pause_s(self) -> float | None:
        """None once calls have failed for as long as the patience lasts."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._patience_s
        if time.monotonic() >= self._deadline:
            return None
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LONGEST_PAUSE_S)
        return pause_s * random.SystemRandom().uniform(0.5, 1)
