"""Links that break, go silent or crawl."""

import signal
from random import Random

import pytest
from mishaps import PACE, Mishap, at_random, cut, run_through, stall_downlink, stall_uplink, striking
from programs import fleetlio, run, wait_until
from robots import OFTEN, SAVING, assert_is_whole, driving, stored_tum
from servers import Link, Server


def test_cuts_change_nothing(yard, tmp_path):
    result = run_through(at_random([cut] * 6, yard.undisturbed(), Random(2)), yard, tmp_path)
    assert result.summary["reconnects"] > 0


@pytest.mark.parametrize(("fault", "flags"), [(stall_uplink, ()), (stall_downlink, SAVING)], ids=["up", "down"])
def test_a_silent_link_is_given_up_for_a_new_one(yard, tmp_path, fault, flags):
    """Saving uses the client's other connection, which has gone silent too."""
    result = run_through([Mishap(fault, yard.undisturbed().summary["bytes_sent"] // 2)], yard, tmp_path, *flags)
    assert "has not answered" in result.summary["outages"][0]["reason"]


def test_a_slow_uplink_is_not_taken_for_a_dead_one(tmp_path):
    """The first cloud takes over five seconds to pass, in which the server has nothing to say."""
    fleetlio("simulate", "--out", tmp_path, "--duration", 0.1, "--beams", 64, "--columns", 1300)
    with Server(*OFTEN) as server, Link(server.port) as link:
        link.throttle(mbit_per_s=2)
        result = run(tmp_path / "recording.bag", tmp_path / "out", "--server", link.address, status=None)
    assert result.summary["bytes_sent"] > 5 * 250e3
    assert (result.summary["ending"], result.summary["outages"]) == ("complete", [])


def test_a_run_gives_up_in_the_end_and_keeps_what_it_has(yard, tmp_path):
    gone = Mishap(lambda _, link: link.down(), yard.undisturbed().summary["bytes_sent"] // 2)
    with Server(*OFTEN) as server, striking([gone], server) as link:
        result = run(yard.bag, tmp_path, "--server", link.address, "--reconnect-for", 0.5, *PACE, status=1)
    assert "Gave up reconnecting" in result.said("track_failed")
    assert result.summary["outages"][0]["lasted_s"] is None
    assert yard.undisturbed().tum.startswith(result.tum)


def test_an_interruption_during_an_outage_still_finishes_the_track(yard, tmp_path):
    gone = Mishap(lambda _, link: link.down(), yard.undisturbed().summary["bytes_sent"] // 3)
    with Server(*OFTEN) as server, striking([gone], server) as link:
        with driving(yard.bag, tmp_path / "out", link.address, "robot", "--rate", 2) as robot:
            wait_until(lambda: robot.has_said("Reconnecting"))
            robot.process.send_signal(signal.SIGINT)
            link.up()
            result = robot.result(status=1)
        assert result.summary["ending"] == "interrupted"
        assert "finished" in fleetlio("tracks", "--server", server.address).stdout
        assert stored_tum(server.address, "robot") == result.tum != ""


def test_a_second_interruption_does_not_wait_for_a_silent_link(yard, tmp_path):
    def interrupt_twice(_, link):
        link.tap = lambda *_: link.stall()  # Any new connection too.
        link.stall()
        robot.process.send_signal(signal.SIGINT)
        robot.process.send_signal(signal.SIGTERM)

    with (
        Server(*OFTEN) as server,
        striking([Mishap(interrupt_twice, 1_000_000)], server) as link,
        driving(yard.bag, tmp_path / "out", link.address, "robot", *PACE, "--reconnect-for", 1e6) as robot,
    ):
        assert robot.result(status=1).summary["ending"] == "interrupted"


def test_a_second_writer_fences_out_the_first(yard, tmp_path):
    with (
        Server(*OFTEN) as server,
        driving(yard.bag, tmp_path / "first", server.address, "twin", "--rate", 0.1) as first,
    ):
        wait_until(lambda: first.has_said("Tracking"))
        second = run(yard.bag, tmp_path / "second", "--server", server.address, "--track-id", "twin")
        assert "twin" in first.result(status=1).said("track_failed")
        assert_is_whole(second, yard.undisturbed(), server.address)
