"""Tables and YAML as people save them give what the clean file gives, or a message that names the line."""

import math
import re

import pytest
from probe import contents_of, pose_of, probe, refusal, warnings_of
from sample_files import CONFIG, IMU_CSV, POINT_FILES, POINTS, TUM, pcd, save

START_NS = 1_700_000_000 * 10**9
POSES = [
    (START_NS + 100_000_001, [1.5, -2.25, 3, 0, 0, 0, 1]),
    (START_NS + 200_000_000, [2.5, -1234.5, 3.125, 0, 0, 0.6, 0.8]),
    (START_NS + 300_000_000, [3.5, 0.001, 3.25, 0.8, 0, 0, -0.6]),
]
SAMPLES = [
    (START_NS + 1, [0.125, -0.25, 9.75, 0.5, 0.25, -0.125]),
    (START_NS + 10_000_000, [0.25, -0.5, 9.875, 0.001, 0.002, 0.003]),
    (START_NS + 20_000_000, [0.375, -0.75, 9.625, 0.25, 0.5, 0.125]),
]

SAVINGS = {
    "clean": str.encode,
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "empty lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "typographic minus": lambda text: text.replace(" -", "\N{NO-BREAK SPACE}\N{MINUS SIGN}"),
}


def table(text, separator, cell="{}"):
    return "".join(
        separator.join(map(cell.format, re.split("[ ,]", row))) + "\n" for row in text.lstrip("# ").splitlines()
    )


def in_nanoseconds(text):
    return re.sub(r"^(\d+)\.(\d+)", lambda time: time[1] + time[2].ljust(9, "0"), text, flags=re.MULTILINE)


TABLE_FORMS = {
    **SAVINGS,
    **{repr(mark): lambda text, mark=mark: table(text, mark) for mark in (",", ", ", ";", "\t", "|", "   ")},
    **{f"decimal comma {mark!r}": lambda text, mark=mark: table(text, mark).replace(".", ",") for mark in ";\t "},
    "quoted": lambda text: table(text, ",", '"{}"'),
    "quoted decimal comma": lambda text: table(text, ",", '"{}"').replace(".", ","),
    "margins": lambda text: "".join(f",{row},,\n" for row in table(text, ",").splitlines()) + ",,,,\n",
    "titles": lambda text: ("Fahrt 3 über 2 km\nsep=,\n\n" + text + "End of data\n").encode("cp1252"),
    "upper case": str.upper,
    "nanoseconds": in_nanoseconds,
    "dates": lambda text: text.replace("1700000000.", "2023-11-14 22:13:20."),
    "dates with a zone": lambda text: re.sub(r"1700000000(\.\d+)", r"2023-11-14T23:43:20\1+01:30", text),
    "reversed columns": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in table(text, ",").split("\n")),
    "no header": lambda text: text.split("\n", 1)[1],
}


def imu_folder(folder, content):
    save(folder / "1.0.pcd", pcd("binary"))
    return save(folder / "imu.csv", content).parent


def samples_of(found):
    return [(stamp, values) for topic, _, _, stamp, values in contents_of(found) if topic == "imu.csv"]


@pytest.mark.parametrize("form", TABLE_FORMS)
def test_tables_in_any_form(tmp_path, form):
    poses = probe("tum", save(tmp_path / "poses.tum", TABLE_FORMS[form](TUM)))["pose"]
    assert [(time, pytest.approx(pose_of(pose))) for time, pose in poses] == POSES
    assert samples_of(probe("read", imu_folder(tmp_path, TABLE_FORMS[form](IMU_CSV)))) == SAMPLES


@pytest.mark.parametrize("form", SAVINGS)
def test_yaml_and_point_files_in_any_form(tmp_path, form):
    assert dict(probe("config", save(tmp_path / "config.yaml", SAVINGS[form](CONFIG)))["setting"]) == {
        "estimator": "ig-lio",
        "name": "Zürich",
        "map.voxel_size_m": "0.5",
        "map.bounded": "true",
        "extrinsic": "0.1 0 -2 0 0 0 1",
    }
    for name in "ascii.pcd", "ascii.ply":
        path = save(tmp_path / name, SAVINGS[form](POINT_FILES[name].decode()))
        assert probe("points", path)["point"] == [list(point[:4]) for point in POINTS.tolist()]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
            "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]",
            "1700000000500000000,0,0,0.5,1,2,9",
        ),
        (
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
            + ",".join(
                f"field.{name}.{axis}" for name in ("angular_velocity", "linear_acceleration") for axis in "xyz"
            ),
            "1700000009000000000,7,1700000000500000000,imu_link,0,0,0.5,1,2,9",
        ),
        ("sec,nanosec,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z,temperature", "1700000000,500000000,1,2,9,0,0,0.5,"),
        (
            "Time (ms);Accel X (mg);Accel Y (mg);Accel Z (mg);Gyro X (°/s);Gyro Y (°/s);Gyro Z (°/s)",
            f"1700000000500;1000;2000;9000;0;0;{math.degrees(0.5)}",
        ),
        (
            "t_us gx_dps gy_dps gz_dps ax [m/s^2] ay [m/s^2] az [m/s^2]",
            f"1700000000500000 0 0 {math.degrees(0.5)} 1 2 9",
        ),
        (
            "time,ax [mg],ay [mg],az [mg],gx [mdps],gy [mdps],gz_mdps",
            f"1700000000.5,1000,2000,9000,0,0,{math.degrees(500)}",
        ),
        ("time,ax,ay,az,wx,wy,wz (mrad/s)", "1700000000.5,1,2,9,0,0,500"),
        ("time,ax,ay,az,wx,wy,wz (\u0440\u0430\u0434/\u0441)", "1700000000.5,1,2,9,0,0,0.5"),  # Russian for rad/s.
        ("time,ax,ay,az,wx,wy,wz (\N{MASCULINE ORDINAL INDICATOR}/s)", f"1700000000.5,1,2,9,0,0,{math.degrees(0.5)}"),
        ("", "1700000000.5,0,0,0.5,1,2,9"),
    ],
)
def test_imu_columns_and_units(tmp_path, header, row):
    found = probe("read", imu_folder(tmp_path, f"{header}\n{row}\n"))
    assert samples_of(found) == [(START_NS + 500_000_000, pytest.approx([1, 2, 9, 0, 0, 0.5]))]
    assert warnings_of(found) == ({} if header else {"imu_columns_assumed": 1})


def test_a_degree_sign_in_a_western_code_page(tmp_path):
    found = probe("read", imu_folder(tmp_path, "time,ax,ay,az,wx,wy,wz (°/s)\n0.5,1,2,9,0,0,180\n".encode("cp1252")))
    assert samples_of(found) == [(500_000_000, pytest.approx([1, 2, 9, 0, 0, math.pi]))]


def test_a_bad_imu_row_is_skipped_and_named(tmp_path):
    found = probe("read", imu_folder(tmp_path, IMU_CSV.replace("9.875", "n/a")))
    assert samples_of(found) == SAMPLES[::2]
    assert "imu.csv: line 3: 'n/a' is not a number" in found["warning"][0][2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0,0,1,0,1,0\n", "do not show which columns are the accelerometer's"),
        ("time,ax,ay,az,wx,wy,wz\n" + "1.40364E+18,0,0,9.8,0,0,0\n" * 9, "if a spreadsheet rounded them"),
        ("time,ax,ay,az\n1,0,0,9.8\n", "line 2 has 4 values, and no header says which are 'time ax ay az wx wy wz'"),
        ("time,ax,ay,az,wx,wy,wz\n01/02/2024 10:00,0,0,9.8,0,0,0\n", "line 2: '01/02/2024 10:00' is not a time"),
    ],
)
def test_an_ambiguous_imu_table_is_refused(tmp_path, text, message):
    assert message in refusal("read", imu_folder(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found no rows of numbers like 'time x y z qx qy qz qw'"),
        (TUM.replace("1.5 ", "l.5 "), "line 2: 'l.5' is not a number"),
        (TUM.replace("1700000000.2", "#VALUE!"), "line 3: '#VALUE!' is not a time"),
        (TUM.replace(" 3.125", ""), "line 3: there are 7 values, not 8"),
        (TUM.replace("0.6 0.8", "0 0"), "line 3: the quaternion has length 0, not 1"),
        (TUM.replace("3.125", "nan"), "line 3: the pose is not finite"),
        (TUM.replace("-1234.5", "-1,234"), "line 3: '-1,234' has a comma"),
        (TUM.replace("qx qy qz qw", "qw qx qy other"), "the header has 'qw', but not all of"),
        ("1 0 0 0 0 1 0 0 0 0 1 0\n", "line 1 has 12 values"),
        ("1" * (2**20 + 1), "line 1 is longer than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_trajectory_is_refused(tmp_path, text, message):
    assert message in refusal("tum", save(tmp_path / "poses.tum", text))


def test_yaml_is_flattened(tmp_path):
    text = "%YAML:1.0\n---\nBase: &b {a: 1, b: 2}\nOwn:\n\t<<: *b\n\tb: 3\nlist: [{x: 4}, {x: 5}]\nnothing:\n"
    settings = dict(probe("config", save(tmp_path / "config.yaml", text))["setting"])
    assert settings == {"base.a": "1", "base.b": "2", "own.a": "1", "own.b": "3", "list.0.x": "4", "list.1.x": "5"}
    assert not probe("config", save(tmp_path / "empty.yaml", "# Nothing yet\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {b: 1}\nA.b: 2\n", "line 2: 'a.b' is given twice"),
        ("a: 1\nb: [\n", "config.yaml: line "),
        ("a:\n\tb:\n  c: 1\n", "line 3: the file is indented with both tabs and spaces"),
        ("a = 1\n", "line 1: expected lines like 'key: value'"),
        ("a: 1\n---\nb: 2\n", "line 3 is in a second document"),
        (CONFIG.encode("cp1252"), "line 3: 'Z?rich' is not UTF-8"),
        ("a: &a {b: *a}\n", "nested more than 32 deep"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(28)), "expanded YAML"),
    ],
    ids=lambda text: str(text[:20]),
)
def test_faulty_yaml_is_refused(tmp_path, text, message):
    assert message in refusal("config", save(tmp_path / "config.yaml", text))
