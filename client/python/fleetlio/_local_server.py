"""A server of one's own."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from typing import Sequence

from fleetlio._errors import InvalidArgumentError, UnavailableError

_PATIENCE_S = 60
_BAD_USAGE_STATUS = 2


class LocalServer:
    """Runs `fleetlio-server` on a socket that only this user can reach. It stops when this process dies, however.

    Without a `store` such as "sqlite:maps.db", its maps and trajectories end with it. `arguments` are further flags.
    """

    def __init__(
        self,
        *,
        store: str = "",
        threads: int = 0,
        arguments: Sequence[str] = (),
        program: str | os.PathLike[str] = "fleetlio-server",
    ) -> None:
        path = shutil.which(os.fspath(program))
        if path is None:
            raise UnavailableError(
                f"There is no program {os.fspath(program)!r}. Install the server and put it on the PATH, "
                "or give the address of one that is running."
            )
        # A socket's path holds about 100 bytes, and gRPC reads it as a URI.
        suits_a_socket = re.fullmatch(r"/[\w/.-]{0,63}", tempfile.gettempdir(), re.ASCII)
        self._directory = tempfile.mkdtemp(prefix="fleetlio-", dir=None if suits_a_socket else "/tmp")
        self.address = f"unix:{self._directory}/socket"
        command = [path, "--child", f"--listen={self.address}"]
        if threads:
            command.append(f"--threads={threads}")
        # A store's URL may hold a password, and every user can read a command line.
        environment = {name: value for name, value in os.environ.items() if name != "FLEETLIO_STORE"}
        if store:
            environment["FLEETLIO_STORE"] = store
        if not any(argument.startswith("--log-level") for argument in arguments):
            command.append("--log-level=warning")
        # The server stops when its input closes. In a session of its own it outlasts Ctrl-C, so tracks can finish.
        self._process = subprocess.Popen(
            [*command, *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._process.stdout is not None
        if not self._process.stdout.readline().startswith(b"Listening on "):
            self.stop()
            status = self._process.returncode
            kind = InvalidArgumentError if status == _BAD_USAGE_STATUS else UnavailableError
            raise kind(f"The server did not start, and ended with status {status}. Standard error has its reason.")

    @property
    def pid(self) -> int:
        return self._process.pid

    def stop(self) -> None:
        with self._process:
            self._process.terminate()  # Closing its input would not do: a forked child may hold that too.
            try:
                self._process.wait(_PATIENCE_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
        shutil.rmtree(self._directory, ignore_errors=True)

    def __enter__(self) -> LocalServer:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
