"""Socket addresses as operators write them: `host:port`, `[IPv6]:port`, `unix:PATH` and URLs."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path
from urllib.parse import quote

import idna

_HOST_AND_PORT = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:\[\]/\s]+)):(?P<port>[0-9]{1,9})")
_URL = re.compile(r"(?P<scheme>[a-zA-Z]+)://(?P<authority>[^/?#]*)(?P<rest>[^#]*)(#.*)?")
# The size of sockaddr_un's sun_path on Linux, less its NUL.
_MAX_SOCKET_PATH = 107


@dataclass(frozen=True, slots=True)
class Address:
    host: str = ""
    """An IP address without brackets, or a name in A-labels. Empty for a Unix socket."""
    port: int = 0
    path: Path | None = None
    """Set for a Unix socket only."""
    url: str = ""
    """Set for a registry that speaks HTTPS only. It is ASCII."""

    def __str__(self) -> str:
        if self.url:
            return self.url
        if self.path:
            return f"unix:{self.path}"
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def ip(self) -> IPv4Address | IPv6Address | None:
        return _ip(self.host)

    @property
    def is_local(self) -> bool:
        """Whether only this machine can reach it."""
        return self.path is not None or (self.ip is not None and self.ip.is_loopback)

    def clashes_with(self, other: "Address") -> bool:
        """Whether the two cannot both be listened on."""
        ours, theirs = self.ip, other.ip
        if ours is None or theirs is None:
            return self == other
        wildcard = ours.version == theirs.version and (ours.is_unspecified or theirs.is_unspecified)
        return self.port == other.port != 0 and (ours == theirs or wildcard)


@lru_cache(maxsize=256)  # Each connection to a registry asks.
def _ip(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def listening_address(text: str, folder: Path) -> Address:
    if text.startswith("unix:"):
        if text == "unix:":
            raise ValueError("give the socket's path, as in unix:/run/eppproxy/epp.sock")
        path = folder / text.removeprefix("unix:")
        if len(os.fsencode(path)) > _MAX_SOCKET_PATH:
            raise ValueError(f"a socket's full path is at most {_MAX_SOCKET_PATH} bytes. Use a shorter one")
        return Address(path=path)
    address = _host_and_port(text, "0.0.0.0:700, [::1]:700 or unix:PATH")
    if address.host == "localhost":
        return Address("127.0.0.1", address.port)
    if address.ip is None:
        raise ValueError("listen on an IP address, not a name. 0.0.0.0 stands for every IPv4 address")
    return address


def remote_address(text: str) -> Address:
    examples = "epp.example.net:700, [2001:db8::1]:700 or https://epp.example.net/epp"
    address = _https(url, examples) if (url := _URL.fullmatch(text)) else _host_and_port(text, examples)
    if address.port == 0:
        raise ValueError("port 0 cannot be connected to. EPP's port is 700")
    return address


def host_name(text: str) -> str:
    """Return an IP address in its usual form, or a name in lower-case A-labels."""
    try:
        return str(ip_address(text))
    except ValueError:
        # Container platforms put underscores in names, which IDNA would refuse.
        plain = re.fullmatch(r"([\w-]{1,63}\.)*(?!\d+\.?$)[\w-]{1,63}\.?", text, re.ASCII)
        return text.lower().removesuffix(".") if plain else domain_name(text)


def domain_name(text: str) -> str:
    try:
        name = idna.encode(text.removesuffix("."), uts46=True).decode()
    except UnicodeError:
        name = ""
    if not name or name.rpartition(".")[2].isdigit():
        raise ValueError("this is not a valid name. Expected one such as example.net")
    return name


def zone_name(text: str) -> str:
    return domain_name(text.strip().removeprefix("."))


def _https(url: re.Match[str], examples: str) -> Address:
    if url["scheme"].lower() != "https":
        raise ValueError(f"a URL must start with https://. Expected something like {examples}")
    if "@" in (authority := url["authority"]):
        raise ValueError("a URL cannot hold a user or a password. Clients log in with EPP")
    address = _host_and_port(authority if re.search(r":\d+$", authority) else f"{authority}:443", examples)
    rest = quote(url["rest"], safe="%/?:@!$&'()*+,;=")
    rest = rest if rest.startswith("/") else f"/{rest}"
    return Address(address.host, address.port, url=f"https://{str(address).removesuffix(':443')}{rest}")


def _host_and_port(text: str, examples: str) -> Address:
    match = _HOST_AND_PORT.fullmatch(text)
    if match is None:
        raise ValueError(f"expected a host and a port, as in {examples}")
    if int(match["port"]) > 65535:
        raise ValueError("a port is at most 65535")
    try:
        host = str(IPv6Address(match["ipv6"])) if match["ipv6"] else host_name(match["host"])
    except ValueError:
        raise ValueError(f"the host is not valid. Expected something like {examples}") from None
    return Address(host, int(match["port"]))
