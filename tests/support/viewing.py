"""The viewer in Chromium, and robots that move only when they are told to."""

import io
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from fleetlio import Track
from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright
from rosbags.highlevel import AnyReader

FLEETLIO = Path(__file__).resolve().parents[2] / "build/bin/fleetlio"
PATIENCE_S = 120  # Turns a hang into a failure.
# WebGL in software, so that every machine draws the same, and no name is looked up.
CHROMIUM_FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
CHROMIUM_FLAGS += ["--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]

expect.set_options(timeout=1000 * PATIENCE_S)


def wait_until(condition: Callable[[], object]) -> None:
    """At a slow pace, since each look at the page takes time from its drawing."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


@dataclass
class Gateway:
    process: subprocess.Popen[str]
    url: str

    def interrupt(self) -> int:
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE_S)


@contextmanager
def serving(*arguments: object, state: Path, port: int = 0, **environment: str) -> Iterator[Gateway]:
    """`fleetlio view` or `fleetlio run --view`, with its secret in `state`."""
    command = [str(word) for word in (FLEETLIO, *arguments, "--port", port)]
    environment["XDG_RUNTIME_DIR"] = str(state)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, env=environment) as process:
        assert process.stdout is not None
        assert process.stderr is not None
        try:
            line = process.stdout.readline()
            assert line.startswith("The viewer is at "), process.stderr.read()
            yield Gateway(process, line.split()[-1])
        finally:
            process.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)


@contextmanager
def opened(browser: Browser, url: str, width: int, height: int, scale: float = 1) -> Iterator[Page]:
    """The page, without its glides. A fault in its scripts or shaders, or a breach of its policy, fails the block."""
    with browser.new_context(
        viewport={"width": width, "height": height}, device_scale_factor=scale, reduced_motion="reduce"
    ) as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        page = context.new_page()
        errors: list[str] = []
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda said: errors.append(said.text) if said.type == "error" else None)
        page.goto(url)
        yield page
        assert [error for error in errors if "net::ERR_" not in error] == []


def figure(page: Page, name: str) -> int:
    """How many points are "drawn" or "held"."""
    return int(page.locator(f"#{name}").get_attribute("value") or 0)


def picture(page: Page) -> npt.NDArray[np.int64]:
    """The canvas as it is on the screen, between the tools and the figures, in rows of red, green and blue."""
    box = page.locator("#canvas").bounding_box()
    assert box is not None
    png = page.screenshot(clip={"x": box["x"], "y": 56, "width": box["width"], "height": box["height"] - 112})
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), np.int64)


class Robot:
    """Sends a bag to a track, a stretch at a time."""

    def __init__(self, track: Track, bag: Path) -> None:
        self.track = track
        self._messages = self._read(bag)

    def drive(self, sweeps: int) -> None:
        """Returns once all but the last of them have been tracked, which waits for more of the IMU."""
        stamps_ns = []
        for message in self._messages:
            stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
            if hasattr(message, "angular_velocity"):
                vectors = message.linear_acceleration, message.angular_velocity
                self.track.send_imu(stamp_ns, *([vector.x, vector.y, vector.z] for vector in vectors))
                continue
            self.track.send_cloud(stamp_ns, message)
            stamps_ns.append(stamp_ns)
            if len(stamps_ns) == sweeps:
                break
        wait_until(lambda: (state := self.track.state) is not None and state.time_ns > stamps_ns[-2])

    @staticmethod
    def _read(bag: Path) -> Iterator[Any]:
        with AnyReader([bag]) as reader:
            for connection, _, data in reader.messages():
                if connection.msgtype.startswith("sensor_msgs/"):
                    yield reader.deserialize(data, connection.msgtype)
