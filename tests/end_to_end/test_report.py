"""report.html, in a real browser."""

import subprocess
from html.parser import HTMLParser

from programs import PATIENCE_S

HOSTILE = "</script><img src=x onerror=\"document.title='owned'\"><!--<script>&amp;{{data}}"


class Page(HTMLParser):
    """The document as Chromium has it once the scripts have run."""

    def __init__(self, report, profile):
        super().__init__()
        self.elements, self.text = [], ""
        browser = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={profile}"]
        browser += ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--no-proxy-server"]
        command = [*browser, "--enable-logging=stderr", "--dump-dom", report.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=True)
        self.console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
        self.feed(done.stdout)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.text += data


def test_the_report_draws_itself_and_hostile_names_stay_text(drive, track, tmp_path):
    for sweep in drive.sweeps:
        sweep.topic, sweep.frame = "/" + HOSTILE, HOSTILE
    drive.transforms["imu", HOSTILE] = drive.transforms.pop(("imu", "lidar"))
    result = track(drive)

    page = Page(result.out / "report.html", tmp_path)
    assert page.console == []
    assert f"The extrinsic of /{HOSTILE} comes from" in page.text
    assert f"{len(result.map):,}" in page.text
    assert "ended tracking" in page.text
    tags = [tag for tag, _ in page.elements]
    assert (tags.count("script"), tags.count("img")) == (2, 0)
    assert not any({"src", "href"} & attributes.keys() for _, attributes in page.elements)
    assert ["width" in attributes for tag, attributes in page.elements if tag == "canvas"] == [True] * 5


def test_the_report_of_a_run_without_poses_says_why(drive, track, tmp_path):
    for sweep in drive.sweeps:
        sweep.points = sweep.points[["x", "y"]]
    result = track(drive, status=2)
    page = Page(result.out / "report.html", tmp_path)
    assert page.console == []
    assert "no poses" in page.text
    assert result.complaints
    assert all(result.diagnostics[code]["message"] in page.text for code in result.complaints)
