"""Tells a dead link from a slow one, by the rules of client/cpp/liveness.h."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Callable

import grpc

_PING_INTERVAL_S = 1
_PING_TIMEOUT_S = 3
_LEAST_BYTES_PER_S = 32_000  # No link is taken to be slower.
_TELLING_BYTES = 512 << 10  # A smaller burst may pass a slow link at once, and so says nothing about its rate.
_TICK_S = 0.2
# gRPC lets no application send an HTTP/2 ping. This is its cheapest call, and any status will do for an answer.
_PING_METHOD = "/grpc.health.v1.Health/Check"


@dataclass(frozen=True)
class _Ping:
    sent_s: float
    patience_s: float
    written_bytes: int
    rest_since_s: float  # No later byte had set out before this.


class Liveness:
    """Pings a channel until it is stopped, and calls `on_dead` with the reason if an answer is overdue.

    A ping waits behind the clouds that were sent before it, so it is given the time that those need at the rate which
    the ping before it proved. gRPC's own keepalive has a fixed timeout.
    """

    def __init__(
        self, channel: grpc.Channel, metadata: tuple[tuple[str, str], ...], on_dead: Callable[[str], None]
    ) -> None:
        self._check: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(_PING_METHOD)
        self._metadata = metadata
        self._lock = threading.RLock()
        self._stopped = threading.Event()
        self._heard_s = self._answered_s = self._unproved_since_s = self._write_began_s = time.monotonic()
        self._begun_bytes = self._written_bytes = self._arrived_bytes = 0
        self._bytes_per_s: float = _LEAST_BYTES_PER_S
        self._ping: _Ping | None = None
        threading.Thread(target=self._watch, args=(on_dead,), name="fleetlio-liveness", daemon=True).start()

    def began_writing(self, size_bytes: int) -> None:
        with self._lock:
            self._begun_bytes += size_bytes
            self._write_began_s = time.monotonic()
            self._ping_if_due()

    def finished_writing(self) -> None:
        with self._lock:
            self._written_bytes = self._begun_bytes

    def heard(self) -> None:
        self._heard_s = time.monotonic()

    def stop(self) -> None:
        """Must come before the channel is closed."""
        with self._lock:
            self._stopped.set()

    def _watch(self, on_dead: Callable[[str], None]) -> None:
        while not self._stopped.wait(_TICK_S):
            with self._lock:
                self._ping_if_due()
                ping, now_s = self._ping, time.monotonic()
            if ping is not None and now_s - max(ping.sent_s, self._heard_s) > ping.patience_s:
                on_dead(f"It has not answered for {now_s - self._heard_s:.1f} s.")
                return

    def _ping_if_due(self) -> None:
        now_s = time.monotonic()
        burst_bytes = max(_TELLING_BYTES, self._bytes_per_s * _PING_INTERVAL_S)
        is_due = (
            now_s - self._answered_s >= _PING_INTERVAL_S or self._written_bytes - self._arrived_bytes >= burst_bytes
        )
        if not is_due or self._ping is not None or self._stopped.is_set():
            return
        queue_s = (self._begun_bytes - self._arrived_bytes) / self._bytes_per_s
        rest_since_s = self._write_began_s if self._begun_bytes > self._written_bytes else now_s
        ping = self._ping = _Ping(now_s, _PING_TIMEOUT_S + queue_s, self._written_bytes, rest_since_s)
        self._check.future(b"", metadata=self._metadata).add_done_callback(lambda _: self._answered(ping))

    def _answered(self, ping: _Ping) -> None:
        with self._lock:
            now_s = self._heard_s = self._answered_s = time.monotonic()
            proved_bytes = ping.written_bytes - self._arrived_bytes
            self._bytes_per_s = max(_LEAST_BYTES_PER_S, proved_bytes / max(now_s - self._unproved_since_s, 1e-6))
            self._unproved_since_s, self._arrived_bytes, self._ping = ping.rest_since_s, ping.written_bytes, None
