"""Every RPC against every kind of caller."""

import pytest
from fleetlio.v1 import fleet_pb2
from operation import METHODS, Client, Code, MonitoredServer, add_token, final_code
from programs import wait_until

ROLES = ("robot", "observer", "admin")
TRACK, MAP = "rover/monday", "yard"
POINTS = {"x": [0, 1, 2], "y": [0, 1, 0], "z": [0, 0, 1]}


def run(track_id):
    return [{"start": {"track_id": track_id, "record_map": True}}, {"finish": {}}]


def import_map(name):
    return [{"name": name}, {"chunk": {"point_sets": [POINTS]}}, {"total_points": 3}]


# For each RPC: who may call it, requests about tenant acme's track or map, and the answers to an allowed caller of
# that tenant and of another. That track has ended without a cloud, so it takes no hint and has no map to save.
RPCS = {
    "GetCapabilities": (ROLES, [{}], Code.OK, Code.OK),
    "Track": (("robot", "admin"), run("rover/new"), Code.OK, Code.OK),
    "ListTracks": (("observer", "admin"), [{}], Code.OK, Code.OK),
    "GetTrajectory": (ROLES, [{"track_id": TRACK}], Code.OK, Code.NOT_FOUND),
    "Watch": (("observer", "admin"), [{}], Code.OK, Code.OK),
    "DeleteTrack": (("admin",), [{"track_id": TRACK}], Code.OK, Code.NOT_FOUND),
    "SendPoseHint": (
        ("admin",),
        [{"track_id": TRACK, "hint": {"map_from_imu": {"rotation": {"w": 1}}}}],
        Code.FAILED_PRECONDITION,
        Code.NOT_FOUND,
    ),
    "SaveMap": (("admin",), [{"track_id": TRACK, "name": "saved"}], Code.FAILED_PRECONDITION, Code.NOT_FOUND),
    "ImportMap": (("admin",), import_map("imported"), Code.OK, Code.OK),
    "ExportMap": (ROLES, [{"map": {"name": MAP}}], Code.OK, Code.NOT_FOUND),
    "ListMaps": (ROLES, [{}], Code.OK, Code.OK),
    "DeleteMap": (("admin",), [{"name": MAP}], Code.OK, Code.NOT_FOUND),
}


class Site:
    """A server with two tenants, each with a token of each role. Both robots are called rover."""

    def __init__(self, server, tokens):
        self.server = server
        self.tokens = tokens

    def client(self, role, tenant="acme"):
        return Client(self.server.address, self.tokens[tenant, role])

    def tracks(self, tenant):
        [page] = self.client("admin", tenant).call("ListTracks")
        return {track.track_id: track for track in page.tracks}

    def maps(self, tenant):
        return list(self.client("admin", tenant).call("ListMaps")[0].maps)

    def contents(self):
        return {id_: track.started_unix_ns for id_, track in self.tracks("acme").items()}, self.maps("acme")


@pytest.fixture(scope="module")
def empty_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    tokens = {
        (tenant, role): add_token(folder / "tokens", "rover" if role == "robot" else role, role, "--tenant", tenant)
        for tenant in ("acme", "rival")
        for role in ROLES
    }
    with MonitoredServer(folder, "--token-file", folder / "tokens", "--log-level=debug") as server:
        yield Site(server, tokens)
    assert not any(token in server.log for token in tokens.values())


@pytest.fixture
def site(empty_site):
    empty_site.client("robot").call("Track", *run(TRACK))
    empty_site.client("admin").call("ImportMap", *import_map(MAP))
    return empty_site


def test_the_table_has_every_rpc_that_the_server_offers(empty_site):
    list_services = b"\x3a\x00"
    [listing] = Client(empty_site.server.address).reflection(iter([list_services]))
    assert listing.count(b"fleetlio.") == len({method.containing_service.name for method in METHODS.values()})
    assert RPCS.keys() == METHODS.keys()


@pytest.mark.parametrize("rpc", METHODS)
def test_a_call_needs_a_known_token(site, rpc):
    before = site.contents()
    admin = site.tokens["acme", "admin"]
    stored_hash = (site.server.log_file.parent / "tokens").read_text().split()[-1]
    for headers in (
        [],
        ["Bearer "],
        [f"Bearer {admin[:-1]}"],
        [f"Bearer {admin}0"],
        [f"Bearer {stored_hash}"],
        [admin],
        [f"Basic {admin}"],
        [f"Bearer {admin}", "Bearer other"],
    ):
        client = Client(site.server.address)
        client.metadata = [("authorization", header) for header in headers]
        assert client.code(rpc, *RPCS[rpc][1]) == Code.UNAUTHENTICATED, headers
    assert site.contents() == before


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("rpc", METHODS)
def test_a_call_needs_the_right_role(site, rpc, role):
    allowed, requests, answer, _ = RPCS[rpc]
    before = site.contents()
    assert site.client(role).code(rpc, *requests) == (answer if role in allowed else Code.PERMISSION_DENIED)
    assert role in allowed or site.contents() == before


@pytest.mark.parametrize("rpc", METHODS)
def test_another_tenant_finds_and_changes_nothing(site, rpc):
    allowed, requests, _, answer = RPCS[rpc]
    before = site.contents()
    for role in allowed:
        assert site.client(role, "rival").code(rpc, *requests) == answer
    assert site.contents() == before


def test_lists_hold_only_the_callers_tenant(site):
    assert TRACK in site.tracks("acme")
    assert TRACK not in site.tracks("rival")
    assert MAP in {info.map.name for info in site.maps("acme")}
    assert MAP not in {info.map.name for info in site.maps("rival")}


def test_a_robot_cannot_localize_in_another_tenants_map(site):
    start = {"start": {"track_id": "rover/lost", "localize_in": {"name": MAP}}}
    assert site.client("robot", "rival").code("Track", start) == Code.NOT_FOUND


def test_a_watch_sees_only_the_callers_tenant(site):
    with site.client("robot").track(track_id="rover/before"):
        watch = site.client("observer", "rival").open("Watch", [{}])
        seen = {next(watch).track_id}
        with (
            site.client("robot").track(track_id="rover/during"),
            site.client("robot", "rival").track(track_id="rover/own"),
        ):
            while "rover/own" not in seen:
                seen.add(next(watch).track_id)
    watch.cancel()
    assert not seen & {"rover/before", "rover/during"}


def test_one_id_in_two_tenants_is_two_tracks(site):
    with site.client("robot").track(track_id="rover/twin", run_id="acme's run") as first:
        site.client("robot", "rival").call("Track", *run("rover/twin"))
        assert site.client("admin", "rival").code("DeleteTrack", {"track_id": "rover/twin"}) == Code.OK
        assert site.tracks("acme")["rover/twin"].status == fleet_pb2.TRACK_STATUS_LIVE
        assert first.is_active()


@pytest.mark.parametrize("track_id", ["digger", "rover2", "rove", "Rover", "digger/rover", "/rover"])
def test_a_robot_neither_writes_nor_reads_anothers_track(site, track_id):
    site.client("admin").call("Track", *run(track_id))
    before = site.contents()
    robot = site.client("robot")
    assert robot.code("Track", *run(track_id)) == Code.PERMISSION_DENIED
    assert robot.code("GetTrajectory", {"track_id": track_id}) == Code.PERMISSION_DENIED
    assert robot.code("GetTrajectory", {"track_id": f"{track_id}-absent"}) == Code.PERMISSION_DENIED
    assert site.contents() == before


def test_a_robot_that_names_no_track_gets_one_of_its_own(site):
    robot = site.client("robot")
    track_id = robot.call("Track", *run(""))[0].started.track_id
    assert robot.code("GetTrajectory", {"track_id": track_id}) == Code.OK


def test_a_tenant_at_its_limits_leaves_room_for_another(tmp_path):
    tokens = [add_token(tmp_path / "tokens", "admin", "admin", "--tenant", tenant) for tenant in ("acme", "rival")]
    limits = "--max-tenant-tracks=1", "--max-tenant-watchers=1"
    with MonitoredServer(tmp_path, "--token-file", tmp_path / "tokens", *limits) as server:
        acme, rival = (Client(server.address, token) for token in tokens)
        watch = acme.open("Watch", [{}])
        next(watch)
        assert server.metrics["fleetlio_watchers"] == 1
        calls = ("Track", run(""), "--max-tenant-tracks"), ("Watch", [{}], "--max-tenant-watchers")
        with acme.track():
            for rpc, requests, setting in calls:
                refused = acme.open(rpc, requests)
                assert final_code(refused) == Code.RESOURCE_EXHAUSTED
                assert setting in refused.details()
                assert rival.code(rpc, *requests) == Code.OK
        watch.cancel()
        wait_until(lambda: all(acme.code(rpc, *requests) == Code.OK for rpc, requests, _ in calls))
        wait_until(lambda: server.metrics["fleetlio_watchers"] == 0)


def test_health_needs_no_token(empty_site):
    assert next(Client(empty_site.server.address).health())


def test_the_scheme_may_have_any_case(empty_site):
    client = Client(empty_site.server.address)
    client.metadata = [("authorization", f"bearer  {empty_site.tokens['acme', 'robot']}")]
    assert final_code(client.open("GetCapabilities", [{}])) == Code.OK
