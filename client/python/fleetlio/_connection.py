"""The arguments and the state that the blocking and the asyncio client share."""

from __future__ import annotations

import os
import re
import weakref
from pathlib import Path

import grpc

from fleetlio._endpoint import Endpoint, is_local
from fleetlio._local_server import LocalServer
from fleetlio._session import Session
from fleetlio._watch import Watch


class Connection:
    def __init__(
        self,
        address: str | None = None,
        *,
        tls: bool = False,
        ca_file: str | os.PathLike[str] | None = None,
        cert_file: str | os.PathLike[str] | None = None,
        key_file: str | os.PathLike[str] | None = None,
        server_name: str = "",
        token: str | None = None,
        token_file: str | os.PathLike[str] | None = None,
        allow_token_in_clear: bool = False,
        reconnect_for_s: float = 60,
        max_unread_bytes: int = 256 << 20,
    ) -> None:
        """Speaks to the server at `address`, "HOST:PORT" or "unix:PATH", or without one starts a `LocalServer`.

        `tls` trusts the public authorities, and `ca_file` those in it. `cert_file` and `key_file` identify this client.
        `server_name` is the name in the server's certificate, if that is not the address's. A token goes without TLS
        only to this machine, unless `allow_token_in_clear` is set. After a break, tracks and watches call again for
        `reconnect_for_s`. Beyond `max_unread_bytes` of a track's unread outputs, the oldest are forgotten.
        """
        if max_unread_bytes <= 0:
            raise ValueError("`max_unread_bytes` must be positive.")
        if (cert_file is None) != (key_file is None):
            raise ValueError("Give both `cert_file` and `key_file`, or neither.")
        credentials = None
        if tls or server_name or ca_file is not None or cert_file is not None:
            credentials = grpc.ssl_channel_credentials(_read_pem(ca_file), _read_pem(key_file), _read_pem(cert_file))
        token = _choose_token(token, token_file)
        if token and credentials is None and address is not None and not (allow_token_in_clear or is_local(address)):
            raise ValueError(
                f"The token would cross the network to {address} in clear. Give `ca_file` or `tls`, "
                "or on a network that you trust `allow_token_in_clear`."
            )
        self._server = None
        if address is None:
            self._server = LocalServer()
            address = self._server.address
        self._endpoint = Endpoint(address, credentials, token, server_name)
        self._metadata = self._endpoint.metadata
        self._reconnect_for_s = reconnect_for_s
        self._max_unread_bytes = max_unread_bytes
        self._streams: weakref.WeakSet[Session | Watch] = weakref.WeakSet()

    @property
    def address(self) -> str:
        return self._endpoint.address


def _read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    content = Path(path).read_bytes()
    if b"-----BEGIN " not in content:
        raise ValueError(f"{path} is not a PEM file.")
    return content


def _choose_token(token: str | None, token_file: str | os.PathLike[str] | None) -> str:
    if token_file is not None:
        if token is not None:
            raise ValueError("Give `token` or `token_file`, not both.")
        token = Path(token_file).read_text("utf-8-sig")
    if token is not None and not re.fullmatch(r"\s*[!-~]+\s*", token):
        raise ValueError("A token is one word of ASCII, as `fleetlio-server token add` prints it.")
    return (token or "").strip()
