"""The viewer in a real browser, with live robots on a real server."""

import re
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from queue import SimpleQueue
from urllib.parse import urlsplit

import grpc
import numpy as np
import pytest
from drives import simulate_only
from fleetlio import Client
from fleetlio.v1 import fleet_pb2, tracking_pb2, tracking_pb2_grpc
from playwright.sync_api import Page, expect
from programs import run
from servers import Server
from viewing import PATIENCE_S, Robot, chromium, figure, opened, picture, serving, wait_until

WINDOW = 800, 480
UTM = np.array([691_234.567, 5_334_567.891, 512.345, 0])
HOSTILE = "</bdi><img src=x onerror=\"document.title='owned'\"><script>alert(1)</script>&amp;"
SPEEDS = {"ada": 2, "bea": 6, HOSTILE: 10}


@dataclass
class Site:
    server: Server
    client: Client
    robots: dict[str, Robot]
    page: Page


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    """Drives round one circle in one yard, each by a rig that is turned, so that its odom frame is not the map's."""
    return {
        name: simulate_only(
            tmp_path_factory.mktemp("drive"), "--duration", 12, "--speed", speed, "--mounting", 0, 0, 20 * speed
        ).bag
        for name, speed in SPEEDS.items()
    }


@pytest.fixture(scope="module")
def live_site(browser, bags, tmp_path_factory):
    """Three live robots that have found themselves in the map of the yard, which lies at UTM coordinates."""
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        server = stack.enter_context(Server("--threads", 1))
        client = stack.enter_context(Client(server.address))
        survey = simulate_only(folder, "--duration", 8, "--speed", 9).bag
        run(survey, folder / "out", "--save-map", "survey", "--track-id", "surveyor", "--server", server.address)
        client.import_map("yard", client.export_map("survey") + UTM)
        gateway = stack.enter_context(serving("view", "--server", server.address, state=folder))
        page = stack.enter_context(opened(browser, gateway.url, *WINDOW))
        robots = {name: Robot(client.track(name, localize_in="yard"), bag) for name, bag in bags.items()}
        for robot in robots.values():
            robot.drive(40)
        yield Site(server, client, robots, page)


@pytest.fixture
def site(live_site):
    """With the page as it is when it has just been opened."""
    live_site.page.reload()
    for name in SPEEDS:
        expect(label(live_site.page, name)).to_be_visible()
    wait_until_still(live_site.page)
    return live_site


def row(page, name):
    return page.locator("li").filter(has=page.get_by_text(name, exact=True))


def choose(page, name):
    row(page, name).locator(".head").click()


def press(page, name):
    page.locator("button:visible").get_by_text(name, exact=True).click()


def label(page, name):
    return page.locator("#labels").get_by_text(name, exact=True)


def on_screen(page, name):
    """Where the robot's marker is, in pixels on the canvas."""
    return np.array([float(pixels) for pixels in re.findall(r"(-?\d+)px", label(page, name).get_attribute("style"))])


def position(robot):
    return robot.track.state.map_from_imu.translation


def wait_until_at(robot, coordinates):
    wait_until(lambda: np.abs(np.array(coordinates.inner_text().split(","), float) - position(robot)).max() < 0.006)


def wait_until_still(page):
    """Never ends for a page that draws although nothing changes."""

    def is_still():
        canvas = page.locator("#canvas[aria-busy=false]")  # Each look waits until no frame is due.
        frames = canvas.get_attribute("data-frames")
        page.wait_for_timeout(500)
        return frames == canvas.get_attribute("data-frames")

    expect(page.locator("#banner")).not_to_contain_text("Loading")
    wait_until(lambda: figure(page, "drawn") > 0 and is_still())


def lit(image):
    return image.max(axis=2) > 45


def pixels_of(image, colour):
    """In any shade."""
    pixels = image[lit(image)]
    hues = pixels / pixels.max(axis=1, keepdims=True)
    return np.count_nonzero(np.abs(hues - np.divide(colour, max(colour))).max(axis=1) < 0.04)


def colour_of(page, name):
    return [int(part) for part in re.findall(r"\d+", row(page, name).locator(".swatch").get_attribute("style"))]


@contextmanager
def hints_offered_to(server, track_id):
    """A track that has sent nothing, and so searches. Gives the hints that reach it."""
    requests = SimpleQueue()
    requests.put(tracking_pb2.TrackRequest(start={"track_id": track_id, "localize_in": {"name": "yard"}}))
    with grpc.insecure_channel(server.address) as channel:
        outputs = tracking_pb2_grpc.TrackingServiceStub(channel).Track(iter(requests.get, None), timeout=PATIENCE_S)
        assert next(outputs).HasField("started")
        try:
            yield (output.offered_hint.map_from_imu for output in outputs if output.HasField("offered_hint"))
        finally:
            requests.put(None)


def test_three_robots_are_drawn_in_their_map_with_trail_and_health(site):
    stored = site.client.list_maps("yard")[0].points
    wait_until(lambda: figure(site.page, "held") > stored)
    image = picture(site.page)
    assert lit(image).mean() > 0.1
    for name, robot in site.robots.items():
        expect(row(site.page, name)).to_contain_text("trackingLocalised in yard v1")
        choose(site.page, name)
        expect(row(site.page, name).locator("dd").first).to_be_visible()
        wait_until_at(robot, row(site.page, name).locator("dd").first)
        assert np.linalg.norm(position(robot) - UTM[:3]) < 25

    colour = colour_of(site.page, "bea")
    before, held = pixels_of(image, colour), figure(site.page, "held")
    assert before > 20
    site.robots["bea"].drive(30)
    wait_until(lambda: figure(site.page, "held") > held)
    wait_until(lambda: pixels_of(picture(site.page), colour) > before + 20)


def test_a_robot_in_trouble_says_why(site, tmp_path):
    with site.client.track("mole") as track:
        Robot(track, simulate_only(tmp_path, "--scene", "tunnel", "--duration", 2).bag).drive(15)
        choose(site.page, "mole")
        expect(row(site.page, "mole").locator(".standing")).to_have_text("degraded")
        expect(row(site.page, "mole").locator(".reason")).to_contain_text("Too few surfaces")
        expect(row(site.page, "mole").locator(".diagnostics")).to_contain_text("weak_geometry")
        expect(site.page.locator(".label")).to_have_text(["mole"])  # It is in no map.


def test_a_hostile_name_stays_text(site):
    choose(site.page, HOSTILE)
    press(site.page, "Give a pose hint")
    expect(site.page.locator("#banner")).to_contain_text(f"Where is {HOSTILE}?")
    assert row(site.page, HOSTILE).locator(".name").text_content() == HOSTILE
    assert (site.page.title(), site.page.locator("img, script").count()) == ("fleetlio", 2)


def test_the_camera_follows_a_robot(site):
    page, robot = site.page, site.robots[HOSTILE]
    box = page.locator("#canvas").bounding_box()
    choose(page, HOSTILE)
    press(page, "Follow")
    for _ in range(2):
        robot.drive(10)
        wait_until_at(robot, page.locator("#centre"))
        assert np.abs(on_screen(page, HOSTILE) - [box["width"] / 2, box["height"] / 2]).max() <= 1


def test_each_colouring_paints_the_same_points_differently(site):
    def usual_colour():
        image = picture(site.page)
        return np.median(image[lit(image)], axis=0)

    red, green, blue = usual_colour()
    assert red < green < blue
    assert blue > 2 * red
    press(site.page, "Intensity")
    expect(site.page.locator("#legend")).to_contain_text("bright")
    wait_until(lambda: (colour := usual_colour())[0] > colour[1])
    before = pixels_of(picture(site.page), colour_of(site.page, "bea"))
    press(site.page, "Robot")
    wait_until(lambda: pixels_of(picture(site.page), colour_of(site.page, "bea")) > before + 500)


def test_a_dragged_hint_reaches_its_robot_with_place_and_heading(site):
    page = site.page
    with hints_offered_to(site.server, "newcomer") as hints:
        expect(row(page, "newcomer")).to_contain_text("Searching in yard v1")
        page.locator("#cut").fill("0.1")  # Or a wall could be in the way.
        choose(page, "newcomer")
        press(page, "Give a pose hint")
        wait_until_still(page)
        corner = [page.locator("#canvas").bounding_box()[axis] for axis in "xy"]
        page.mouse.move(*(corner + on_screen(page, "ada")))
        page.mouse.down()
        page.mouse.move(*(corner + on_screen(page, HOSTILE)))
        page.mouse.up()
        hint = next(hints)

    start, end = position(site.robots["ada"]), position(site.robots[HOSTILE])
    assert np.hypot(hint.translation.x - start[0], hint.translation.y - start[1]) < 3
    heading = 2 * np.arctan2(hint.rotation.z, hint.rotation.w)
    assert np.cos(heading - np.arctan2(end[1] - start[1], end[0] - start[0])) > 0.99


def test_a_stored_map_looks_the_same_at_utm_coordinates(site):
    angles = np.linspace(0, 8 * np.pi, 150)
    spiral = np.column_stack([np.cos(angles), np.sin(angles), angles / 50, angles]) * (1 + angles / 20)[:, None]
    images = []
    for name, shift in ("near", 0), ("far", UTM):
        site.client.import_map(name, spiral + shift)
        choose(site.page, f"{name} v1")
        expect(site.page.locator("#centre")).to_have_text(re.compile(r"^-?\d\." if name == "near" else r"^69123\d\."))
        wait_until(lambda: (figure(site.page, "drawn"), site.page.locator(".label").count()) == (len(spiral), 0))
        wait_until_still(site.page)
        images.append(lit(picture(site.page)))
    assert np.count_nonzero(images[0] & images[1]) > 0.9 * np.count_nonzero(images[0] | images[1]) > len(spiral)


def test_a_page_of_another_origin_gets_nothing_even_with_the_url(site, browser, tmp_path):
    attempts = """async ([url, hint]) => {
      const outcome = (promise) => promise.then(() => "allowed", () => "refused");
      const load = (tag, src) => new Promise((onload, onerror) =>
        document.body.append(Object.assign(document.createElement(tag), { src, onload, onerror })));
      const post = (name, more) => fetch(`${url}fleetlio.v1.FleetService/${name}`, { method: "POST", ...more });
      await outcome(post("SendPoseHint", { mode: "no-cors", body: new Uint8Array(hint) }));
      await load("iframe", url);
      return Promise.all([fetch(url), post("ListTracks"), load("img", `${url}icon.svg`)].map(outcome));
    }"""
    forged = fleet_pb2.SendPoseHintRequest(track_id="target", hint={"map_from_imu": {"translation": {"x": 666}}})
    with (
        HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other_origin,
        hints_offered_to(site.server, "target") as hints,
        browser.new_page() as other,
    ):
        threading.Thread(target=other_origin.handle_request, daemon=True).start()
        other.goto(f"http://127.0.0.1:{other_origin.server_port}/")
        assert other.evaluate(attempts, [site.page.url, list(forged.SerializeToString())]) == ["refused"] * 3
        assert other.frames[1].url.startswith("chrome-error:")
        site.client.send_pose_hint("target", "1 0 0 0 0 0 1")
        assert next(hints).translation.x == 1


def test_the_page_outlasts_its_server_and_its_gateway(browser, bags, tmp_path):
    with ExitStack() as stack:
        server = stack.enter_context(Server("--store", f"sqlite:{tmp_path}/store.db"))
        view = partial(serving, "view", "--server", server.address, state=tmp_path)
        gateway = stack.enter_context(view())
        page = stack.enter_context(opened(browser, gateway.url, *WINDOW))
        expect(page.locator("#placeholder")).to_contain_text("No robots yet")
        client = stack.enter_context(Client(server.address, reconnect_for_s=PATIENCE_S))
        robots = [Robot(client.track(name), bags[name]) for name in ("ada", "bea")]

        def drive_on():
            held = figure(page, "held")
            for robot in robots:
                robot.drive(15)
            expect(page.locator("#link")).to_have_text("Live")
            expect(page.locator("#robots .standing")).to_have_text(["tracking"] * 2)
            wait_until(lambda: figure(page, "held") > held)

        drive_on()
        server.stop()
        expect(page.locator("#banner")).to_contain_text("The server is not answering")
        server.start()
        drive_on()
        wait_until(lambda: abs(on_screen(page, "bea") - on_screen(page, "ada"))[0] > 100)  # Side by side.

        assert gateway.interrupt() == 0
        expect(page.locator("#banner")).to_contain_text("The viewer has stopped")
        assert stack.enter_context(view(port=urlsplit(gateway.url).port)).url == gateway.url
        drive_on()

        # Both times the page got the maps again, and it holds each point once, as a new page does.
        wait_until_still(page)
        held = figure(page, "held")
        page.reload()
        wait_until(lambda: figure(page, "held") > 0.95 * held)


def test_a_run_can_be_looked_at_after_its_end(browser, bags, tmp_path):
    command = "run", bags["ada"], "--out", tmp_path / "out", "--track-id", "mine", "--view"
    with serving(*command, state=tmp_path) as gateway:
        assert any("keeps serving until Ctrl-C" in line for line in gateway.process.stderr)
        points = int(re.search(rb"POINTS (\d+)", (tmp_path / "out/map.pcd").read_bytes())[1])
        with opened(browser, gateway.url, *WINDOW) as page:
            expect(row(page, "mine")).to_contain_text("finished")
            wait_until(lambda: 0.98 * points < figure(page, "held") < 1.02 * points)
            wait_until(lambda: pixels_of(picture(page), colour_of(page, "mine")) > 200)
            assert gateway.interrupt() == 0
