"""A server that is killed and started again on the same port and store."""

from random import Random

import pytest
from mishaps import TRACK_ID, Mishap, at_random, drain, kill, run_through
from robots import COMPACT, LOCALIZING, NEW_MAP, SAVING

SUMMARY_WORDS = b"decode"  # The name of a stage, which no other message has.


@pytest.mark.parametrize(
    "flags",
    [
        ("--estimator", "fleet-lio", "--map-plugin", "hash-voxel", *LOCALIZING, *SAVING),
        ("--estimator", "ig-lio", *LOCALIZING),
        ("--estimator", "sr-lio", "--map-plugin", "ikd-tree", *SAVING),
        ("--estimator", "as-lio", "--map-plugin", "openvdb"),
        ("--estimator", "semi-elastic", *COMPACT),
        ("--estimator", "lio-mapping"),
    ],
    ids=lambda flags: flags[1],
)
def test_kills_at_random_moments_change_nothing(yard, tmp_path, flags):
    mishaps = at_random([kill] * 2, yard.undisturbed(*flags), Random(str(flags)))
    result = run_through(mishaps, yard, tmp_path, *flags)
    assert result.stderr.count("Reconnected after") == result.summary["reconnects"] > 0
    assert {outage["of"] for outage in result.summary["outages"]} == {"link"}


def test_kills_around_the_start_and_the_finish_change_nothing(yard, tmp_path):
    end = yard.undisturbed(*SAVING).summary["bytes_sent"]
    mishaps = [
        Mishap(kill, words=TRACK_ID.encode()),  # The start does not arrive.
        Mishap(kill, direction="down", words=TRACK_ID.encode()),  # Its answer does not.
        Mishap(kill, after_bytes=10_000),  # There is no checkpoint yet.
        Mishap(kill, after_bytes=end),
        Mishap(kill, direction="down", words=SUMMARY_WORDS),
        Mishap(kill, words=NEW_MAP.encode(), nth=2),  # After the list of maps, the request to save.
        Mishap(kill, direction="down", words=NEW_MAP.encode()),  # The map is saved, and the answer is lost.
    ]
    run_through(mishaps, yard, tmp_path, *SAVING)


def test_a_server_that_drains_hands_its_track_to_the_next(yard, tmp_path):
    result = run_through(at_random([drain], yard.undisturbed(), Random(1)), yard, tmp_path)
    assert result.summary["reconnects"] > 0
