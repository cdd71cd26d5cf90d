"""Remakes docs/images/viewer.png: three live robots in the map that a fourth made of a simulated warehouse."""

import io
import tempfile
from pathlib import Path

from big_map import server
from fleetlio import Client
from PIL import Image
from playwright.sync_api import Page, expect
from runs import fleetlio
from sequences import ROOT, prepare
from viewing import Robot, chromium, opened, serving

IMAGE = ROOT / "docs/images/viewer.png"
SITE = "warehouse-1"
SWEEPS = {"forklift-1": 400, "forklift-2": 330, "picker-7": 250}


def compose(page: Page) -> bytes:
    expect(page.locator(".label:visible")).to_have_count(len(SWEEPS))
    expect(page.locator("#banner")).to_be_hidden()
    page.locator("#robots .head").first.click()
    page.mouse.move(700, 400)
    page.mouse.down()
    page.mouse.move(664, 390)
    page.mouse.up()
    page.locator("#cut").fill("0.5")
    page.get_by_text("Show all").click()
    page.mouse.move(780, 560)
    page.mouse.wheel(0, -330)
    page.get_by_text("Full detail").click()
    page.mouse.move(0, 0)
    page.wait_for_timeout(3000)
    return page.screenshot()


def main() -> None:
    with tempfile.TemporaryDirectory() as name, server(Path(name)) as (_, address), Client(address) as client:
        survey = prepare(f"{SITE}-r0")
        flags = "--extrinsic", survey.extrinsic, "--save-map", "warehouse", "--track-id", "survey"
        fleetlio("run", survey.bag, "--out", name, "--server", address, *flags)
        client.delete_track("survey")
        for number, (robot, sweeps) in enumerate(SWEEPS.items(), start=1):
            drive = prepare(f"{SITE}-r{number}")
            Robot(client.track(robot, imu_from_lidar=drive.extrinsic, localize_in="warehouse"), drive.bag).drive(sweeps)
        with (
            serving("view", "--server", address, state=Path(name)) as gateway,
            chromium() as browser,
            opened(browser, gateway.url, 1280, 720, scale=1.5) as page,
        ):
            image = Image.open(io.BytesIO(compose(page))).convert("RGB")
    image.quantize(200, Image.Quantize.MEDIANCUT, kmeans=2, dither=Image.Dither.NONE).save(IMAGE, optimize=True)
    print(f"{IMAGE}: {IMAGE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
