"""Where the server listens, and under which names browsers may reach it."""

import ipaddress
import socket
from collections.abc import Sequence
from urllib.parse import urlsplit

from ruinlab.errors import RuinlabError


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def host_of(origin: str) -> str:
    """The name in HOST or HOST:PORT."""
    try:
        parts = urlsplit(f"//{origin}")
        if parts.hostname and not parts.path and parts.port != 0 and "*" not in origin:
            return parts.hostname
    except ValueError:
        pass
    raise RuinlabError(f"--origin is {origin!r}. Write HOST or HOST:PORT, as in risk.example.com.")


def reaches_beyond(address: str, origins: Sequence[str]) -> bool:
    """Whether other machines can get in, directly or through a proxy."""
    return not all(map(is_loopback, [address, *map(host_of, origins)]))


def socket_origins(address: str, port: int, origins: Sequence[str]) -> list[str]:
    """The pages, as HOST or HOST:PORT, that may open the server's socket."""
    own = {"localhost", "127.0.0.1", address, *(origin for origin in origins if ":" not in origin)}
    if not is_loopback(address):
        own.add(socket.gethostname().lower())
    return [*origins, *(f"{host}:{port}" for host in sorted(own) if ":" not in host)]
