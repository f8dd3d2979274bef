"""The kinds of value in the file. Each is read from text, and its error never quotes that text."""

import os
import re
from collections.abc import Callable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from eppproxy.config.address import (
    Address,
    domain_name,
    host_name,
    listening_address,
    remote_address,
    zone_name,
)
from eppproxy.config.store_url import resolve_store_url
from eppproxy.ledger.policy import NAMESTORE
from eppproxy.session.negotiation import OFFERS

T = TypeVar("T")


def _read(parse: Callable[[str, Path], object]) -> PlainValidator:
    """Make a validator of a function that takes the text and the configuration file's folder."""

    def validate(value: object, info: ValidationInfo) -> object:
        if not isinstance(value, str):
            raise ValueError("expected one value, not a list or a section")
        if not value.strip():
            raise ValueError("there is no value. Give one, or remove the key")
        if not value.strip().isprintable():
            raise ValueError("there is a line break or an invisible character in the value. Remove it")
        assert isinstance(info.context, Path)
        return parse(value.strip(), info.context)

    return PlainValidator(validate)


def _text(parse: Callable[[str], object]) -> PlainValidator:
    return _read(lambda text, _: parse(text))


def _file(text: str, folder: Path) -> Path:
    if "-----BEGIN" in text:
        raise ValueError("expected the name of a file, not its content")
    return folder / os.path.expanduser(text)


def _local_address(text: str, folder: Path) -> Address:
    address = listening_address(text, folder)
    if not address.is_local:
        raise ValueError("look-ups reveal addresses and have no login, so use loopback or unix:PATH")
    return address


def _socket_address(text: str, folder: Path) -> Address:
    if not text.startswith("unix:") and re.search(r":\d+$", text):
        raise ValueError("only a Unix socket can be kept to its owner. Use unix:PATH")
    return listening_address("unix:" + text.removeprefix("unix:"), folder)


def _uri(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w+.-]*:\S+", text):
        raise ValueError("expected a URI as the registry's greeting has it. `eppproxy probe` lists them")
    return text


def _extension(text: str) -> str:
    names = {name.lower(): uri for name, uri in {**OFFERS, "namestoreExt": NAMESTORE}.items()}
    try:
        return names.get(text.lower()) or _uri(text)
    except ValueError:
        raise ValueError(f"expected an extension's URI, or one of {', '.join(OFFERS)}") from None


def _ip(text: str) -> str:
    try:
        return str(ip_address(text))
    except ValueError:
        raise ValueError("expected an IP address with no port, such as 192.0.2.1") from None


def _network(text: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(text)
    except ValueError as error:
        if "host bits" in str(error):
            raise ValueError("bits are set beyond the prefix. Give the network, or drop the prefix") from None
        raise ValueError("expected an address or a network, such as 192.0.2.0/24 or 2001:db8::/32") from None


def _fingerprint(text: str) -> str:
    # `openssl x509 -fingerprint -sha256` prints a prefix, which gets pasted too.
    digits = re.sub(r"^sha-?256( fingerprint)?[=:]|[: ]", "", text.lower())
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError(
            "expected a SHA-256 fingerprint, 64 hexadecimal digits. "
            "Get it with: openssl x509 -noout -fingerprint -sha256 -in CERTIFICATE"
        )
    return digits


def _client_id(text: str) -> str:
    # RFC 5730 says 3 to 16 characters, but some registries issue longer ones.
    if text != " ".join(text.split()) or not text:
        raise ValueError("a clID is not empty, and has no leading, trailing or doubled spaces")
    return text


def _element(text: str) -> str:
    if not re.fullmatch(r"\{[^{}\s]+\}[^\W\d][\w.-]*", text):
        raise ValueError('expected "{namespace}name" in quotes, such as "{urn:example:ext-1.0}notify"')
    return text


def _tls_version(value: object) -> object:
    if not isinstance(value, str):
        return value
    version = re.sub(r"^tls ?v?", "", value.strip().lower())
    return "1.0" if version == "1" else version


def _listed(value: object) -> object:
    return ([value] if value else []) if isinstance(value, str) else value


def _keyed(value: object) -> object:
    return {} if value == "" else value


def _draft(value: Any) -> object:
    return int(value) if value in ("15", "20") else value


Many = Annotated[tuple[T, ...], BeforeValidator(_listed)]
"""A list, for which one value alone may stand."""
Some = Annotated[tuple[T, ...], Field(min_length=1), BeforeValidator(_listed)]
"""The same, but not empty: an empty allow-list could be read as everybody or as nobody."""
MayBeBlank = BeforeValidator(_keyed)

Text = Annotated[str, _text(str)]
Count = Annotated[int, Field(gt=0, lt=2**31)]
# The greeting or login in RFC 5730 would not fit in less.
FrameSize = Annotated[int, Field(ge=256, lt=2**32)]
Positive = Annotated[float, Field(gt=0, le=10**6, allow_inf_nan=False)]
Days = Annotated[float, Field(ge=0, le=10**6, allow_inf_nan=False)]
File = Annotated[Path, _read(_file)]
StoreUrl = Annotated[str, _read(resolve_store_url)]
ListeningAddress = Annotated[Address, _read(listening_address)]
LocalAddress = Annotated[Address, _read(_local_address)]
SocketAddress = Annotated[Address, _read(_socket_address)]
RemoteAddress = Annotated[Address, _text(remote_address)]
HostName = Annotated[str, _text(host_name)]
DomainName = Annotated[str, _text(domain_name)]
Zone = Annotated[str, _text(zone_name)]
IpAddress = Annotated[str, _text(_ip)]
Network = Annotated[IPv4Network | IPv6Network, _text(_network)]
Fingerprint = Annotated[str, _text(_fingerprint)]
ClientId = Annotated[str, PlainValidator(_client_id)]
Element = Annotated[str, _text(_element)]
Uri = Annotated[str, _text(_uri)]
Extension = Annotated[str, _text(_extension)]
"""A URI, for which the names used in `offer` may stand."""
TlsVersion = Annotated[Literal["1.0", "1.1", "1.2", "1.3"], BeforeValidator(_tls_version)]
EaiDraft = Annotated[Literal[15, 20], BeforeValidator(_draft)]
