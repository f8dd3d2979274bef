"""Reads certificates, keys and CRLs in the forms that authorities and registries hand out."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12
from OpenSSL import crypto

from eppproxy.textfile import TextFileError, read_bytes, read_text

S = TypeVar("S")
T = TypeVar("T")

_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 ]+)-----(?:(?!-----BEGIN).)*?-----END \1-----", re.DOTALL)
# A SEQUENCE that starts with version 3 (RFC 7292, section 4).
_PKCS12 = re.compile(rb"\x30(?:\x80|\x81.|\x82..|\x83...)\x02\x01\x03", re.DOTALL)
_UNREADABLE = (ValueError, UnsupportedAlgorithm, x509.InvalidVersion, crypto.Error)


def read_certificates(path: Path, password: bytes | None = None) -> list[x509.Certificate]:
    """Return every certificate in a PEM, DER, PKCS#7 or PKCS#12 file."""
    data = read_bytes(path)
    if _PKCS12.match(data):
        found = _pkcs12(path, data, password)[1]
    elif blocks := _blocks(path, data):
        found = _parse(path, blocks, b"CERTIFICATE", x509.load_pem_x509_certificate)
        for bundle in _parse(path, blocks, b"PKCS7", pkcs7.load_pem_pkcs7_certificates):
            found += bundle
    else:
        single = _attempt(x509.load_der_x509_certificate, data)
        found = [single] if single else _attempt(pkcs7.load_der_pkcs7_certificates, data) or []
    if not found:
        raise TextFileError(path, None, "there is no certificate in it. Expected PEM, DER or PKCS#12")
    for number, certificate in enumerate(found, 1):
        if _attempt(_decoded, certificate) is None:
            raise TextFileError(path, None, f"certificate {number} is damaged. Get a fresh copy")
    return found


def read_key(path: Path, password: bytes | None) -> PrivateKeyTypes | None:
    """Return the private key in a PEM, DER or PKCS#12 file, if it has one. Never prompts."""
    data = read_bytes(path)
    if _PKCS12.match(data):
        return _pkcs12(path, data, password)[0]
    load = serialization.load_der_private_key
    if blocks := _blocks(path, data):
        data = next((block for label, block in blocks if label.endswith(b"PRIVATE KEY")), b"")
        load = serialization.load_pem_private_key
    try:
        return load(data, None)
    except _UNREADABLE:
        if blocks and data:
            raise TextFileError(path, None, "the private key is damaged, or not of a kind for TLS") from None
        return None
    except TypeError:
        if not password:
            raise TextFileError(path, None, "the key is encrypted. Set key_password") from None
    if key := _attempt(partial(load, password=password), data):
        return key
    raise TextFileError(path, None, "key_password does not decrypt this key")


def read_crls(path: Path) -> list[x509.CertificateRevocationList]:
    data = read_bytes(path)
    found = _parse(path, _blocks(path, data), b"X509 CRL", x509.load_pem_x509_crl)
    if not found and (single := _attempt(x509.load_der_x509_crl, data)) is not None:
        found = [single]
    if not found:
        raise TextFileError(path, None, "there is no CRL in it. Expected PEM or DER")
    if any(_attempt(attrgetter("issuer"), crl) is None for crl in found):
        raise TextFileError(path, None, "a CRL in it is damaged. Get a fresh copy")
    return found


def _decoded(certificate: x509.Certificate) -> object:
    """Decode now what `cryptography` leaves until first use, and what only OpenSSL reads."""
    return certificate.subject, certificate.issuer, crypto.X509.from_cryptography(certificate)


def _blocks(path: Path, data: bytes) -> list[tuple[bytes, bytes]]:
    """Return each PEM block with its label, however the file was saved or pasted."""
    if b"-----BEGIN" not in data.replace(b"\0", b""):
        return []
    if b"\0" in data:
        data = read_text(path).encode()
    data = b"\n".join(line.strip() for line in data.splitlines())
    blocks = [(match[1], match[0]) for match in _BLOCK.finditer(data)]
    if len(blocks) != data.count(b"-----BEGIN"):
        raise TextFileError(path, None, "a BEGIN line has no END line. The file may have been cut short")
    return blocks


def _parse(
    path: Path, blocks: list[tuple[bytes, bytes]], label: bytes, load: Callable[[bytes], T]
) -> list[T]:
    found = []
    for number, (kind, block) in enumerate(blocks, 1):
        if kind == label:
            if (value := _attempt(load, block)) is None:
                raise TextFileError(path, None, f"PEM block {number} is damaged. Get a fresh copy")
            found.append(value)
    return found


def _pkcs12(
    path: Path, data: bytes, password: bytes | None
) -> tuple[PrivateKeyTypes | None, list[x509.Certificate]]:
    for candidate in (password, None):
        if content := _attempt(partial(pkcs12.load_key_and_certificates, password=candidate), data):
            key, certificate, others = content
            return key, [certificate, *others] if certificate else others
    cure = "key_password does not open it" if password else "it needs a password. Set key_password"
    raise TextFileError(path, None, f"this is a PKCS#12 file, and {cure}")


def _attempt(load: Callable[[S], T], data: S) -> T | None:
    try:
        # Public roots and Windows exports bend the encoding rules, which is not the operator's to mend.
        with warnings.catch_warnings(action="ignore"):
            return load(data)
    except _UNREADABLE:
        return None
