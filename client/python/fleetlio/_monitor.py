"""A condition variable that coroutines can wait for too."""

from __future__ import annotations

import asyncio
import threading
from contextlib import suppress
from typing import Callable


class Monitor(threading.Condition):
    def __init__(self) -> None:
        super().__init__()
        self._sleepers: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}

    def notify_all(self) -> None:
        super().notify_all()
        while self._sleepers:
            event, loop = self._sleepers.popitem()
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(event.set)

    def until(self, attempt: Callable[[], bool], timeout_s: float | None = None) -> None:
        """Calls `attempt` under the lock, now and after each change, until it succeeds."""
        with self:
            if not self.wait_for(attempt, timeout_s):
                raise TimeoutError(f"The server has not answered in {timeout_s} s.")

    async def until_async(self, attempt: Callable[[], bool]) -> None:
        """The same. If this is cancelled, the attempt has not succeeded."""
        while True:
            changed = asyncio.Event()
            with self:
                if attempt():
                    return
                self._sleepers[changed] = asyncio.get_running_loop()
            await changed.wait()
