"""A server as its operator sees it: its commands, its log and its monitor, and calls to it with any credentials."""

import http.client
import os
import queue
import subprocess
from contextlib import contextmanager

import grpc
from fleetlio.v1 import fleet_pb2, maps_pb2, tracking_pb2
from google.protobuf import message_factory, wrappers_pb2
from programs import PATIENCE_S
from servers import SERVER, Server

SERVICES = [
    service for file in (tracking_pb2, fleet_pb2, maps_pb2) for service in file.DESCRIPTOR.services_by_name.values()
]
METHODS = {method.name: method for service in SERVICES for method in service.methods}
Code = grpc.StatusCode


def environment(**variables):
    """This one without settings of the server, and with the given ones."""
    return {name: value for name, value in os.environ.items() if not name.startswith("FLEETLIO_")} | variables


def command(*arguments, status=0, **variables):
    """Runs fleetlio-server to its end. Returns its output, or its complaint if it is to fail."""
    words = [SERVER, *map(str, arguments)]
    options = {"env": environment(**variables), "stdin": subprocess.DEVNULL, "timeout": PATIENCE_S}
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def refusal(*arguments):
    """Why a server does not start. If it did, its closed input would stop it, and fail the test."""
    return command("--child", "--listen=127.0.0.1:0", *arguments, status=2)


def add_token(file, name, role, *flags):
    return command("token", "add", name, "--role", role, "--token-file", file, *flags).strip()


def http_get(address, path, method="GET"):
    connection = http.client.HTTPConnection(address, timeout=PATIENCE_S)
    connection.request(method, path)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


class MonitoredServer(Server):
    """Logs to a file in `folder`, and serves metrics."""

    def __init__(self, folder, *arguments):
        self.log_file = folder / "server.log"
        self._log = self.log_file.open("wb")
        super().__init__("--metrics-listen=127.0.0.1:0", "--threads=1", *arguments, stderr=self._log)

    def start(self):
        super().start()
        self.monitor = self.process.stdout.readline().removeprefix("Metrics on ").strip()

    def __exit__(self, *_):
        super().__exit__()
        self._log.close()

    @property
    def log(self):
        return self.log_file.read_text("ascii")

    @property
    def metrics(self):
        samples = (line for line in http_get(self.monitor, "/metrics")[1].splitlines() if not line.startswith("#"))
        return {series: float(value) for series, _, value in (sample.rpartition(" ") for sample in samples)}


class Client:
    """A connection of its own, which trusts `authority` and shows `identity` if those are given."""

    def __init__(self, address, token=None, authority=None, identity=None):
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        if authority:
            own = (identity.key.read_bytes(), identity.certificate.read_bytes()) if identity else ()
            credentials = grpc.ssl_channel_credentials(authority.certificate.read_bytes(), *own)
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self.metadata = [("authorization", f"Bearer {token}")] if token is not None else []

    def stream(self, path, requests, response_type=None):
        """On the wire, every kind of call is one that streams both ways."""
        open_call = self.channel.stream_stream(path, response_deserializer=response_type and response_type.FromString)
        return open_call(requests, metadata=self.metadata, timeout=PATIENCE_S)

    def open(self, name, requests):
        """Begins a call of the API. Each request is a dictionary of its fields."""
        method = METHODS[name]
        request_type, response_type = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
        encoded = (request_type(**fields).SerializeToString() for fields in requests)
        return self.stream(f"/{method.containing_service.full_name}/{name}", encoded, response_type)

    def call(self, name, *requests):
        return list(self.open(name, requests or [{}]))

    def code(self, name, *requests):
        """How a call ends. A watch, which never would, counts as OK once it has begun."""
        call = self.open(name, requests or [{}])
        if name == "Watch" and next(ignoring_failure(call), None):
            call.cancel()
            return Code.OK
        return final_code(call)

    @contextmanager
    def track(self, **start):
        """A track that has started and stays open."""
        requests = queue.SimpleQueue()
        requests.put({"start": start})
        call = self.open("Track", iter(requests.get, None))
        try:
            assert next(call).HasField("started")
            yield call
        finally:
            requests.put(None)
            call.cancel()

    def health(self, service="", method="Check"):
        """Yields whether the service is serving. The messages of grpc.health.v1 are laid out as these wrappers are."""
        request = wrappers_pb2.StringValue(value=service).SerializeToString()
        call = self.stream(f"/grpc.health.v1.Health/{method}", iter([request]), wrappers_pb2.Int32Value)
        return ({1: True, 2: False}[response.value] for response in call)

    def reflection(self, requests):
        return self.stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", requests)


def ignoring_failure(call):
    try:
        yield from call
    except grpc.RpcError:
        return


def final_code(call):
    for _ in ignoring_failure(call):
        pass
    return call.code()
