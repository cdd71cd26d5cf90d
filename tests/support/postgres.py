#!/usr/bin/env python3
"""A private PostgreSQL cluster on loopback.

As a program it takes settings as NAME=VALUE and prints the cluster's URL. Then it calls the method that each line of
its input names, and answers "done". The cluster goes when the input ends.
"""

import atexit
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

USER = "fleetlio"
PATIENCE_S = 120
QUICK_SETTINGS = {"fsync": "off", "shared_buffers": "32MB", "unix_socket_directories": ""}


def program(name: str) -> Path:
    """From the newest of Debian's installations."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    if not found:
        raise RuntimeError("PostgreSQL is not installed: Debian's package is postgresql.")
    return found[-1]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def processes() -> dict[int, int]:
    """The parent of each process that has not ended."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[int(path.parent.name)] = int(parent)
    return parents


class Postgres:
    """Runs within `with`, or from `start()` to `close()`. Its `url` stays the same across restarts.

    `data_dir` is made if need be, and kept; without it the data is temporary. `settings` are the server's own, such as
    {"fsync": "on"}.
    """

    def __init__(self, data_dir: Path | None = None, settings: Mapping[str, str] | None = None) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="fleetlio-postgres-"))
        self._server: subprocess.Popen[bytes] | None = None
        self.data_dir = data_dir or self._scratch / "data"
        self.log = self._scratch / "log"
        self.port = free_port()
        self.settings = {**QUICK_SETTINGS, "listen_addresses": "127.0.0.1", **(settings or {})}
        atexit.register(self.close)
        if not (self.data_dir / "PG_VERSION").exists():
            self._create()
        self.password = (self.data_dir / "password").read_text()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def url(self) -> str:
        return f"postgresql://{USER}:{self.password}@127.0.0.1:{self.port}/postgres"

    def start(self) -> None:
        """Returns once it takes connections."""
        (self.data_dir / "postmaster.pid").unlink(missing_ok=True)
        settings = [f"--{name}={value}" for name, value in self.settings.items()]
        self._server = self._spawn("postgres", f"--port={self.port}", *settings)
        deadline = time.monotonic() + PATIENCE_S
        while not self._is_ready():
            if self._server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"PostgreSQL did not start:\n{self.log.read_text()}")
            time.sleep(0.02)

    def stop(self) -> None:
        """Cleanly, without waiting for its clients."""
        if self._server:
            self.resume()
            self._server.send_signal(signal.SIGINT)
            self._server.wait(PATIENCE_S)
            self._server = None

    def kill(self) -> None:
        """As in a crash: the next start recovers from the log."""
        if self._server:
            self.pause()
            killed = self._signal_all(signal.SIGKILL)
            self._server.wait(PATIENCE_S)
            self._server = None
            while killed & processes().keys():
                time.sleep(0.02)

    def restart(self) -> None:
        self.stop()
        self.start()

    def pause(self) -> None:
        """Connections stay open, and nothing answers until `resume()`."""
        self._signal_all(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal_all(signal.SIGCONT)

    def close(self) -> None:
        self.stop()
        shutil.rmtree(self._scratch, ignore_errors=True)
        atexit.unregister(self.close)

    def sql(self, statement: str) -> str:
        """What psql prints for it, without headings."""
        command = [str(program("psql")), "--no-psqlrc", "-qAt", "--command", statement, self.url]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()

    def _create(self) -> None:
        self.data_dir.mkdir(parents=True, exist_ok=True)
        if os.geteuid() == 0:
            shutil.chown(self.data_dir, "postgres")
        password = secrets.token_hex(12)
        with tempfile.NamedTemporaryFile("w") as file:
            print(password, file=file, flush=True)
            shutil.chown(file.name, self.data_dir.stat().st_uid)
            options = f"--username={USER}", f"--pwfile={file.name}", "--auth=scram-sha-256", "--no-locale", "--no-sync"
            if self._spawn("initdb", *options).wait() != 0:
                raise RuntimeError(f"initdb failed:\n{self.log.read_text()}")
        (self.data_dir / "password").write_text(password)

    def _spawn(self, name: str, *arguments: str) -> subprocess.Popen[bytes]:
        # PostgreSQL will not run as root. Its own user gets the folder by descriptor, as the parents may be private.
        owner = pwd.getpwnam("postgres") if os.geteuid() == 0 else None
        folder = os.open(self.data_dir, os.O_RDONLY)
        try:
            with self.log.open("ab") as log:
                return subprocess.Popen(
                    [program(name), "-D", f"/proc/self/fd/{folder}", *arguments],
                    cwd="/",
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[folder],
                    user=owner.pw_uid if owner else None,
                    group=owner.pw_gid if owner else None,
                    extra_groups=[] if owner else None,
                )
        finally:
            os.close(folder)

    def _is_ready(self) -> bool:
        with suppress(FileNotFoundError):
            return "ready" in (self.data_dir / "postmaster.pid").read_text().split()
        return False

    def _signal_all(self, number: int) -> set[int]:
        """Each child leads a process group of its own, so they are signalled one by one."""
        if not self._server or self._server.poll() is not None:
            return set()
        children = {child for child, parent in processes().items() if parent == self._server.pid}
        for process in (self._server.pid, *children):
            with suppress(ProcessLookupError):
                os.kill(process, number)
        return children


if __name__ == "__main__":
    with Postgres(settings=dict(argument.split("=", 1) for argument in sys.argv[1:])) as cluster:
        print(cluster.url, flush=True)
        for line in sys.stdin:
            getattr(cluster, line.strip())()
            print("done", flush=True)
