"""Small sound files of each loose format."""

import numpy as np

POINTS = np.array(
    [(1.5, -2.25, 3, 10, 4), (-4, 5.5, 6.125, 20, 5), (7, 8, -9.75, 30, 6), (0.5, 0.25, 1, 40, 7)],
    [("x", "f4"), ("y", "f4"), ("z", "f4"), ("intensity", "f4"), ("ring", "u2")],
)
POINT_LINES = "".join(" ".join(f"{value:g}" for value in point) + "\n" for point in POINTS.tolist()).encode()

TUM = """\
# timestamp tx ty tz qx qy qz qw
1700000000.100000001 1.5 -2.25 3 0 0 0 1
1700000000.2 2.5 -1234.5 3.125 0 0 0.6 0.8
1700000000.3 3.5 0.001 3.25 0.8 0 0 -0.6
"""

IMU_CSV = """\
time,ax,ay,az,wx,wy,wz
1700000000.000000001,0.125,-0.25,9.75,0.5,0.25,-0.125
1700000000.01,0.25,-0.5,9.875,0.001,0.002,0.003
1700000000.02,0.375,-0.75,9.625,0.25,0.5,0.125
"""

CONFIG = """\
# A comment
estimator: ig-lio
name: Zürich
map:
  voxel_size_m: 0.5
  bounded: true
extrinsic: [0.1, 0, -2, 0, 0, 0, 1]
"""

KITTI_CALIBRATION = "calib_time: 25-May-2012 16:47:16\nR: 0 -1 0 1 0 0 0 0 1\nT: 1.5 2.0e+00 -3\n"
KITTI_OXTS = " ".join(str(place + 0.5) for place in range(30)) + "\n"
KITTI_SWEEP = np.array([(10, 0, 1, 0.5), (0, 10, 2, 0.25), (0, -10, 3, 0.125)], "f4")


def pcd(form):
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z intensity ring\nSIZE 4 4 4 4 2\nTYPE F F F F U\nCOUNT 1 1 1 1 1\n"
        f"WIDTH 2\nHEIGHT 2\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 4\nDATA {form}\n"
    ).encode()
    if form != "binary_compressed":
        return header + (POINT_LINES if form == "ascii" else POINTS.tobytes())
    columns = b"".join(POINTS[name].tobytes() for name in POINTS.dtype.names)
    runs = [columns[at : at + 32] for at in range(0, len(columns), 32)]
    lzf = b"".join(bytes([len(run) - 1]) + run for run in runs)  # Literal runs only.
    return header + np.array([len(lzf), len(columns)], "u4").tobytes() + lzf


def ply(form):
    header = (
        f"ply\nformat {form} 1.0\ncomment made for a test\nelement camera 1\nproperty uchar id\nelement vertex 4\n"
        "property float x\nproperty float y\nproperty float z\nproperty float scalar_Intensity\nproperty ushort ring\n"
        "element face 0\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    if form == "ascii":
        return header + b"10\n" + POINT_LINES
    return header + b"\n" + (POINTS.byteswap() if "big" in form else POINTS).tobytes()


POINT_FILES = {
    **{f"{form}.pcd": pcd(form) for form in ("ascii", "binary", "binary_compressed")},
    **{f"{form}.ply": ply(form) for form in ("ascii", "binary_little_endian", "binary_big_endian")},
}


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def kitti_times(*fractions):
    return "".join(f"2011-09-26 13:02:25.{fraction:09}\n" for fraction in fractions)


def write_kitti_drive(root, synchronised=True):
    """Two sweeps and two IMU samples, laid out as the two downloads unpack. Returns the drive's folder."""
    drive = root / "2011_09_26" / f"2011_09_26_drive_0001_{'sync' if synchronised else 'extract'}"
    save(drive.parent / "calib_imu_to_velo.txt", KITTI_CALIBRATION)
    save(drive / "oxts/timestamps.txt", kitti_times(60_000_001, 160_000_000))
    for name, start in ("_start", 0), ("", 50_000_000), ("_end", 100_000_000):
        save(drive / f"velodyne_points/timestamps{name}.txt", kitti_times(start, start + 100_000_000))
    lines = "".join(" ".join(map(str, point)) + "\n" for point in KITTI_SWEEP.tolist())
    for number in range(2):
        save(drive / f"oxts/data/{number:010}.txt", KITTI_OXTS)
        sweep = drive / f"velodyne_points/data/{number:010}.{'bin' if synchronised else 'txt'}"
        save(sweep, KITTI_SWEEP.tobytes() if synchronised else lines)
    return drive
