"""A real server that can be stopped and started again at one address, and a link to it that can be cut."""

import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress

from programs import FLEETLIO, PATIENCE_S

SERVER = FLEETLIO.with_name("fleetlio-server")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        return reserved.getsockname()[1]


class Server:
    """Serves on loopback for the length of a `with` block. To outlast a restart, give it `--store sqlite:PATH`."""

    def __init__(self, *arguments, **popen_options):
        self.arguments = [*map(str, arguments)]
        self.port = 0  # The first start takes a free one.
        self.process = None
        self._popen_options = popen_options

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    def start(self):
        """Returns once the server accepts connections."""
        command = [SERVER, "--child", "--listen", self.address, *self.arguments]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **self._popen_options
        )
        line = self.process.stdout.readline()
        assert line.startswith("Listening on "), f"the server ended with status {self.stop()}"
        self.port = int(line.rpartition(":")[2])

    def stop(self, how=signal.SIGKILL):
        """Returns the exit status."""
        self.process.send_signal(how)
        status = self.process.wait(PATIENCE_S)
        self.process.stdin.close()
        self.process.stdout.close()
        return status

    def restart(self, how=signal.SIGKILL):
        self.stop(how)
        self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Link:
    """Relays connections on loopback to `port`, for the length of a `with` block. Clients connect to `address`."""

    def __init__(self, port):
        self.port = port  # May be changed, to lead new connections to another server.
        self.connections = 0
        self.tap = lambda direction, data: None  # Sees each piece, which waits until it returns.
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._lock = threading.Lock()
        self._sockets = {}  # With the direction of what is read from each.
        self._stalled = set()
        self._is_up = True

    def cut(self):
        """Closes the present connections."""
        with self._lock:
            for end in self._sockets:
                _hang_up(end)

    def stall(self, directions=("up", "down")):
        """The present connections go silent for ever, and stay open. "up" is towards the server."""
        with self._lock:
            self._stalled |= {source for source, direction in self._sockets.items() if direction in directions}

    def throttle(self, mbit_per_s):
        """Slows the way up. What waits for it queues in the sockets."""
        self.tap = lambda direction, data: time.sleep(8e-6 * len(data) / mbit_per_s if direction == "up" else 0)

    def down(self):
        """Cuts, and closes new connections until `up`."""
        self._is_up = False
        self.cut()

    def up(self):
        self._is_up = True

    def __enter__(self):
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        return self

    def __exit__(self, *_):
        _hang_up(self._listener)
        self._acceptor.join()
        self.cut()
        for end in (self._listener, *self._sockets):
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.socket()
                with self._lock:
                    if not self._is_up or far.connect_ex(("127.0.0.1", self.port)) != 0:
                        near.close()
                        far.close()
                        continue
                    self._sockets |= {near: "up", far: "down"}
                    self.connections += 1
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._relay, args=(source, sink), daemon=True).start()

    def _relay(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(1 << 18)) and source not in self._stalled:
                self.tap(self._sockets[source], data)
                sink.sendall(data)
        if source not in self._stalled:
            _hang_up(sink)


def _hang_up(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
