"""Certificate authorities and their certificates for tests, made with openssl.

authority = Authority(tmp_path / "authority")
flags = authority.server_flags(mutual=True)  # for a server on loopback
robot = authority.issue("robot")  # a client trusts authority.certificate, and shows robot.certificate and robot.key
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path

LOOPBACK_NAMES = "DNS:localhost,IP:127.0.0.1,IP:::1"


def openssl(*arguments):
    done = subprocess.run(["openssl", *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@dataclass(frozen=True)
class Identity:
    """The PEM files of a certificate and its private key."""

    certificate: Path
    key: Path


def _request(key, name, out, *options):
    new_key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", key
    openssl("req", "-config", "/dev/null", *new_key, "-subj", f"/CN={name}", "-out", out, *options)


class Authority:
    """A new self-signed authority, whose files are in `folder`."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.certificate = self.folder / "ca.crt"
        self.key = self.folder / "ca.key"
        usage = "-addext", "basicConstraints=critical,CA:TRUE", "-addext", "keyUsage=critical,keyCertSign"
        _request(self.key, self.folder.name[:64], self.certificate, "-x509", "-days", 2, *usage)

    def issue(self, name, alternative_names=LOOPBACK_NAMES, days=2):
        """A certificate that suits both a server and a client. With negative `days` it has expired."""
        identity = Identity(self.folder / f"{name}.crt", self.folder / f"{name}.key")
        request = self.folder / f"{name}.csr"
        usage = "-addext", f"subjectAltName={alternative_names}", "-addext", "extendedKeyUsage=serverAuth,clientAuth"
        _request(identity.key, name, request, "-new", *usage)
        signer = "-CA", self.certificate, "-CAkey", self.key, "-copy_extensions", "copy"
        openssl("x509", "-req", "-in", request, *signer, "-days", days, "-out", identity.certificate)
        return identity

    def server_flags(self, mutual=False):
        """Flags for a fleetlio-server with a new certificate. With `mutual`, its clients need one too."""
        server = self.issue("server")
        flags = [f"--tls-cert={server.certificate}", f"--tls-key={server.key}"]
        return [*flags, f"--tls-client-ca={self.certificate}"] if mutual else flags
