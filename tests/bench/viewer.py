"""The viewer with a stored map of five million points, in Chromium with WebGL in software."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from big_map import POINTS_PER_M2, UTM, server, town
from fleetlio import Client
from page import table
from playwright.sync_api import Page, expect
from viewing import chromium, figure, opened, serving

POINTS = 5_000_000
WINDOW = 1280, 720
# Turns the camera by a key at each animation frame, and gives the times at which frames were drawn meanwhile.
TURN = """async (seconds) => {
  const canvas = document.getElementById("canvas");
  const times = [];
  const observer = new MutationObserver(() => times.push(performance.now()));
  observer.observe(canvas, { attributeFilter: ["data-frames"] });
  for (const end = performance.now() + 1000 * seconds; performance.now() < end || times.length < 6; ) {
    canvas.dispatchEvent(new KeyboardEvent("keydown", { code: "ArrowLeft", shiftKey: true }));
    await new Promise(requestAnimationFrame);
  }
  observer.disconnect();
  return [times, Number(document.getElementById("drawn").value)];
}"""


def turn(page: Page, case: str) -> list[str | float]:
    """The first half of the frames is left out: the budget of points settles in it."""
    times_ms, points = page.evaluate(TURN, 6)
    return [case, f"{points:,}", float(np.median(np.diff(times_ms[len(times_ms) // 2 :])))]


def section() -> str:
    edge_m = float(np.sqrt(POINTS / POINTS_PER_M2))
    with tempfile.TemporaryDirectory() as name, server(Path(name)) as (_, address), Client(address) as client:
        client.import_map("town", town(np.random.default_rng(1), POINTS, edge_m) + UTM)
        with serving("view", "--server", address, state=Path(name)) as gateway, chromium() as browser:
            start = time.monotonic()
            with opened(browser, gateway.url, *WINDOW) as page:
                expect(page.locator("#banner")).to_contain_text("Loading")
                expect(page.locator("#banner")).to_be_hidden()
                load_s = time.monotonic() - start
                rows = [turn(page, "The whole map")]
                page.get_by_text("Full detail").click()
                rows.append(turn(page, "The whole map, with Full detail"))
                page.get_by_text("Full detail").click()
                page.locator("#canvas").hover()
                page.mouse.wheel(0, -4000)
                rows.append(turn(page, "An eighth as far away"))
                held = figure(page, "held")
                heap = page.context.new_cdp_session(page).send("Runtime.getHeapUsage")
    memory_mb = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
    return (
        f"A simulated town of {POINTS:,} points loads in {load_s:.1f} s. The page holds {held:,} of them, "
        f"in {memory_mb:.0f} MB. The window is {WINDOW[0]} x {WINDOW[1]}. "
        f"The machine's load average was {os.getloadavg()[0]:.0f}.\n\n"
    ) + table(["While the camera turns", "Points drawn", "Median time between frames, ms"], rows)
