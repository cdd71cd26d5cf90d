"""Each client has a small program, its driver, so that one test can put both through the same.

Its argument is JSON: `address`, and optionally `token`, `ca`, `cert`, `key`, `reconnectForMs` and `watch`. It reads
requests as lines of JSON, the start first, and finishes the track when they end. With `watch` it follows all tracks
until one has finished. It writes each response as a line of JSON, and `sent` after each input. The last line is an
`error`, or the x, y and z of its map `mirror`.
"""

import base64
import json
import subprocess
import threading
from contextlib import suppress

import numpy as np
from drives import FIELD_TYPES
from programs import PATIENCE_S, ROOT, wait_until

GO, TYPESCRIPT = ROOT / "client/go", ROOT / "client/typescript"
PERMISSION_DENIED, ABORTED, UNAVAILABLE, DATA_LOSS, UNAUTHENTICATED = 7, 10, 14, 15, 16


def shell(*command, **options):
    """Runs a command that must succeed, and returns its standard output."""
    done = subprocess.run(
        [*map(str, command)], capture_output=True, text=True, timeout=PATIENCE_S, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def requests_of(drive):
    """A recording's inputs in the order of their arrival, with the IMU in batches as the CLI sends it."""
    type_numbers = {dtype: number for number, dtype in FIELD_TYPES.items()}
    requests, samples = [], list(drive.samples)

    def send_imu(until_ns):
        batch = [
            {
                "timeNs": str(sample.stamp_ns),
                "acceleration": dict(zip("xyz", sample.acceleration, strict=True)),
                "angularVelocity": dict(zip("xyz", sample.angular_velocity, strict=True)),
            }
            for sample in samples
            if sample.arrival_ns <= until_ns
        ]
        del samples[: len(batch)]
        requests.append({"imu": {"samples": batch}})

    for sweep in drive.sweeps:
        send_imu(sweep.arrival_ns)
        layout = sweep.points.dtype
        raw = {
            "width": len(sweep.points),
            "pointStep": layout.itemsize,
            "fields": [{"name": n, "offset": at, "type": type_numbers[t]} for n, (t, at) in layout.fields.items()],
            "data": base64.b64encode(sweep.points.tobytes()).decode(),
        }
        requests.append({"cloud": {"timeNs": str(sweep.stamp_ns), "raw": raw}})
    send_imu(np.inf)
    return requests


class Driver:
    """Runs for the length of a `with` block."""

    def __init__(self, command, address, start=None, **settings):
        argument = json.dumps({"address": address, **settings}, default=str)
        self._process = subprocess.Popen([*command, argument], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.lines = []
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        if not settings.get("watch"):
            self.send([{"start": start or {}}])

    def send(self, requests):
        with suppress(BrokenPipeError):  # Its last line says why.
            for request in requests:
                self._process.stdin.write(json.dumps(request).encode() + b"\n")

    def all(self, kind):
        return [line[kind] for line in self.lines if kind in line]

    def wait_for(self, kind, count=1):
        wait_until(lambda: len(self.all(kind)) >= count or not self._reader.is_alive())
        assert len(self.all(kind)) >= count, self.lines[-1:]

    def end(self):
        """Closes the input and waits. Returns the error, if there is one."""
        self._process.stdin.close()
        assert self._process.wait(PATIENCE_S) == 0
        self._reader.join()
        return self.lines[-1].get("error")

    def finish(self, requests=()):
        self.send(requests)
        assert self.end() is None
        return self

    @property
    def numbered(self):
        """The outputs that a run gives exactly once, without the CPU times."""
        varying = {"timing": {"timing": None}, "summary": {"summary": None}}
        return [
            line | next((varying[k] for k in line if k in varying), {}) for line in self.lines if "sequence" in line
        ]

    @property
    def mirror(self):
        return np.unique(np.reshape(self.lines[-1]["mirror"], (-1, 3)), axis=0)

    def _read(self):
        with open(self._process.stdout.fileno(), closefd=False) as text:
            for line in text:
                self.lines.append(json.loads(line))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()
            self._reader.join()
