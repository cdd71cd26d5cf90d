"""The client for asyncio. The network is served by threads, so a busy event loop does not stall a link."""

from __future__ import annotations

import asyncio
import threading
from concurrent.futures import Future
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, AsyncIterator, Callable, Coroutine, TypeVar, cast

from fleetlio._client import Client
from fleetlio._connection import Connection
from fleetlio._outputs import Event, Output, State
from fleetlio._track import Track, TrackBase
from fleetlio._watch import Watch
from fleetlio.v1.tracking_pb2 import TrackSummary

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Concatenate, ParamSpec

    from fleetlio._inputs import CloudLike
    from fleetlio._pose import PoseLike

    P = ParamSpec("P")

R = TypeVar("R")
W = TypeVar("W")


async def _in_thread(work: Callable[[], R]) -> R:
    return await asyncio.get_running_loop().run_in_executor(None, work)


def _in_own_thread(work: Callable[[], R]) -> asyncio.Future[R]:
    """For what may wait for ever. An executor has few threads, and Python waits for them before it exits."""
    outcome: Future[R] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="fleetlio-watch", daemon=True).start()
    return asyncio.wrap_future(outcome)


class AsyncTrack(TrackBase):
    """A `Track` for `async with` and `async for`. A send or a read that is cancelled has not happened."""

    def __init__(self, track: Track) -> None:
        super().__init__(track._session, track._first_lidar, track._encoder)
        self._until = self._session.monitor.until_async

    async def send_imu(
        self, time_ns: ArrayLike, acceleration: ArrayLike, angular_velocity: ArrayLike, *, frame_id: str = ""
    ) -> None:
        for attempt in self._offer_imu(time_ns, acceleration, angular_velocity, frame_id):
            await self._until(attempt)

    async def send_cloud(
        self,
        time_ns: int,
        points: CloudLike,
        *,
        times: ArrayLike | None = None,
        lidar: str | None = None,
        frame_id: str = "",
    ) -> None:
        await self._until(await _in_thread(partial(self._offer_cloud, time_ns, points, times, lidar, frame_id)))

    async def send_pose_hint(self, map_from_imu: PoseLike, radius_m: float = 0) -> None:
        await self._until(self._offer_hint(map_from_imu, radius_m))

    async def receive(self) -> Output | None:
        await self._until(self._session.has_output)
        return self._take()

    async def __aiter__(self) -> AsyncIterator[Output]:
        while (output := await self.receive()) is not None:
            yield output

    async def states(self) -> AsyncIterator[State]:
        async for output in self:
            if isinstance(output, State):
                yield output

    async def finish(self) -> TrackSummary:
        await self._until(self._session.finish)
        return self._final_summary()

    async def close(self) -> None:
        await _in_thread(self._session.close)

    async def __aenter__(self) -> AsyncTrack:
        try:
            await self._until(self._session.has_started)
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None and not self._session.is_closed:
                await self.finish()
        finally:
            await self.close()


class AsyncWatch:
    """A `Watch` for `async with` and `async for`. A read that is cancelled loses no event."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._next: asyncio.Future[tuple[str, Event] | None] | None = None

    def __aiter__(self) -> AsyncWatch:
        return self

    async def __anext__(self) -> tuple[str, Event]:
        if self._next is None:
            self._next = _in_own_thread(lambda: next(self._watch, None))
        await asyncio.wait([self._next])
        done, self._next = self._next, None
        if (pair := done.result()) is None:
            raise StopAsyncIteration
        return pair

    async def close(self) -> None:
        await _in_thread(self._watch.close)

    async def __aenter__(self) -> AsyncWatch:
        try:
            await _in_own_thread(self._watch.__enter__)
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


# These two give `AsyncClient` the methods of `Client`, which use nothing of `self` but its `Connection`.


def _wrapped(
    method: Callable[Concatenate[Client, P], R], wrap: Callable[[R], W]
) -> Callable[Concatenate[AsyncClient, P], W]:
    @wraps(method)
    def call(self: AsyncClient, /, *args: P.args, **kwargs: P.kwargs) -> W:
        return wrap(method(cast(Client, self), *args, **kwargs))

    return call


def _awaitable(
    method: Callable[Concatenate[Client, P], R],
) -> Callable[Concatenate[AsyncClient, P], Coroutine[Any, Any, R]]:
    @wraps(method)
    async def call(self: AsyncClient, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return await _in_thread(lambda: method(cast(Client, self), *args, **kwargs))

    return call


class AsyncClient(Connection):
    """A `Client` for asyncio, with the same arguments. All its methods but `track` and `watch` are awaited."""

    track = _wrapped(Client.track, AsyncTrack)
    watch = _wrapped(Client.watch, AsyncWatch)
    capabilities = _awaitable(Client.capabilities)
    list_tracks = _awaitable(Client.list_tracks)
    trajectory = _awaitable(Client.trajectory)
    send_pose_hint = _awaitable(Client.send_pose_hint)
    delete_track = _awaitable(Client.delete_track)
    save_map = _awaitable(Client.save_map)
    import_map = _awaitable(Client.import_map)
    export_map = _awaitable(Client.export_map)
    list_maps = _awaitable(Client.list_maps)
    delete_map = _awaitable(Client.delete_map)
    close = _awaitable(Client.close)

    async def __aenter__(self) -> AsyncClient:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
