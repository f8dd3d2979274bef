"""HAProxy's PROXY protocol, versions 1 and 2: a header that names the real ends of a connection."""

import re
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple

_V1 = b"PROXY "
_V2 = b"\r\n\r\n\x00\r\nQUIT\n"
_V1_LONGEST = 107  # Section 2.1.
_V1_LINE = re.compile(rb"PROXY TCP([46]) ([0-9a-fA-F:.]+) ([0-9a-fA-F:.]+) (\d{1,5}) (\d{1,5})\r\n")
LONGEST = 4096
"""Version 2 allows 64 KB of extensions. Load balancers send under a hundred bytes."""


class HeaderError(Exception):
    """The bytes are no PROXY header. The message does not quote them."""


class End(NamedTuple):
    host: IPv4Address | IPv6Address
    port: int

    @classmethod
    def of(cls, host: str | bytes, port: int) -> "End":
        return cls(_address(host), port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.host.version == 6 else f"{self.host}:{self.port}"


@lru_cache(maxsize=1024)
def _address(host: str | bytes) -> IPv4Address | IPv6Address:
    """An IPv4 peer of a dual-stack socket is given its IPv4 address, which is what lists name."""
    address = ip_address(host.partition("%")[0] if isinstance(host, str) else host)
    return getattr(address, "ipv4_mapped", None) or address


class Ends(NamedTuple):
    source: End
    destination: End


def measure(data: bytes) -> int | None:
    """Return the length of the header that `data` starts with, or None if more is needed to tell."""
    if data.startswith(_V2):
        if len(data) < 16:
            return None
        size = 16 + int.from_bytes(data[14:16], "big")
        if size > LONGEST:
            raise HeaderError(f"the PROXY header is longer than {LONGEST} bytes")
        return size
    if data.startswith(_V1):
        if (end := data.find(b"\r\n", 0, _V1_LONGEST)) >= 0:
            return end + 2
        if len(data) >= _V1_LONGEST:
            raise HeaderError("the PROXY line does not end")
    elif not (_V1.startswith(data) or _V2.startswith(data)):
        raise HeaderError("the connection did not start with a PROXY header")
    return None


def parse(header: bytes) -> Ends | None:
    """Read a whole header. None means that it names no client, as in a load balancer's own check."""
    return _parse_v2(header) if header.startswith(_V2) else _parse_v1(header)


def _parse_v1(header: bytes) -> Ends | None:
    if header.startswith((b"PROXY UNKNOWN ", b"PROXY UNKNOWN\r")):
        return None
    if match := _V1_LINE.fullmatch(header):
        version, source, destination, *ports = match.groups()
        kind = IPv4Address if version == b"4" else IPv6Address
        try:
            hosts = kind(source.decode()).packed, kind(destination.decode()).packed
        except ValueError:
            raise HeaderError("the PROXY line has a malformed address") from None
        if max(map(int, ports)) <= 65535:
            return Ends(*map(End.of, hosts, map(int, ports)))
    raise HeaderError("the PROXY line is malformed")


def _parse_v2(header: bytes) -> Ends | None:
    # Section 2.2: 0x20 is LOCAL and 0x21 is PROXY; then unspecified, Unix, TCP over IPv4 or over IPv6.
    command, family, body = header[12], header[13], header[16:]
    if command == 0x20 or (command == 0x21 and family in (0x00, 0x31)):
        return None
    width = {0x11: 4, 0x21: 16}.get(family)
    if command != 0x21 or width is None or len(body) < 2 * width + 4:
        raise HeaderError("the PROXY version 2 header is malformed, or is not for TCP")
    ports = body[2 * width :]
    return Ends(
        End.of(body[:width], int.from_bytes(ports[:2], "big")),
        End.of(body[width : 2 * width], int.from_bytes(ports[2:4], "big")),
    )


def build(version: int, ends: Ends | None) -> bytes:
    if ends is None:
        return b"PROXY UNKNOWN\r\n" if version == 1 else _V2 + b"\x20\x00\x00\x00"
    hosts = [end.host for end in ends]
    if hosts[0].version != hosts[1].version:
        hosts = [IPv6Address(f"::ffff:{host}") if host.version == 4 else host for host in hosts]
    if version == 1:
        line = f"PROXY TCP{hosts[0].version} {hosts[0]} {hosts[1]} {ends[0].port} {ends[1].port}\r\n"
        return line.encode()
    body = hosts[0].packed + hosts[1].packed + b"".join(end.port.to_bytes(2, "big") for end in ends)
    return _V2 + (b"\x21\x11" if hosts[0].version == 4 else b"\x21\x21") + len(body).to_bytes(2, "big") + body
