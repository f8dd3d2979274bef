"""Throwaway certificates: an authority in a folder, and the servers and clients that it vouches for."""

import hashlib
import os
import ssl
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import trustme
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key

LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True, slots=True)
class Identity:
    """A certificate and its key, as PEM files."""

    certificate: Path
    key: Path

    @property
    def fingerprint(self) -> str:
        """SHA-256 of the certificate, in lower-case hex."""
        return hashlib.sha256(ssl.PEM_cert_to_DER_cert(self.certificate.read_text())).hexdigest()


class Authority:
    """Writes NAME.pem and NAME.key into a folder. An authority that is already there is used again."""

    def __init__(self, folder: Path, name: str = "ca") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.certificate = folder / f"{name}.pem"
        key = folder / f"{name}.key"
        if self.certificate.exists() or key.exists():
            self._ca = trustme.CA.from_pem(self.certificate.read_bytes(), key.read_bytes())
        else:
            self._ca = trustme.CA(organization_name="eppproxy sandbox")
            _write(self.certificate, self._ca.cert_pem.bytes(), 0o644)
            _write(key, self._ca.private_key_pem.bytes(), 0o600)

    def issue(self, name: str, *hosts: str, not_after: datetime | None = None) -> Identity:
        """Return a certificate that serves both ends of TLS, for loopback unless hosts are given."""
        identity = Identity(self.folder / f"{name}.pem", self.folder / f"{name}.key")
        leaf = self._ca.issue_cert(*(hosts or LOOPBACK), common_name=name, not_after=not_after)
        _write(identity.certificate, leaf.cert_chain_pems[0].bytes(), 0o644)
        _write(identity.key, leaf.private_key_pem.bytes(), 0o600)
        return identity

    def issue_by_common_name(self, name: str, host: str) -> Identity:
        """Return a certificate with no subjectAltName, which RFC 5734, section 9, allows."""
        # trustme always writes that extension, so its certificate is signed again without it.
        identity = self.issue(name)
        usual = x509.load_pem_x509_certificate(identity.certificate.read_bytes())
        builder = (
            x509.CertificateBuilder()
            .issuer_name(usual.issuer)
            .subject_name(x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host)]))
            .public_key(usual.public_key())
            .serial_number(usual.serial_number)
            .not_valid_before(usual.not_valid_before_utc)
            .not_valid_after(usual.not_valid_after_utc)
        )
        for extension in usual.extensions:
            if not isinstance(extension.value, x509.SubjectAlternativeName):
                builder = builder.add_extension(extension.value, extension.critical)
        key: Any = load_pem_private_key(self._ca.private_key_pem.bytes(), None)
        _write(identity.certificate, builder.sign(key, SHA256()).public_bytes(Encoding.PEM), 0o644)
        return identity


@dataclass(frozen=True, slots=True)
class Certificates:
    """All that a client, a proxy and a registry need to trust each other."""

    authority: Authority
    registry: Identity
    proxy: Identity
    client: Identity

    @property
    def ca(self) -> Path:
        return self.authority.certificate


def make_certificates(folder: Path) -> Certificates:
    """Write ca, registry, proxy and client, each as .pem and .key. Files that exist are kept."""
    authority = Authority(folder)

    def identity(name: str) -> Identity:
        kept = Identity(folder / f"{name}.pem", folder / f"{name}.key")
        return kept if kept.certificate.exists() or kept.key.exists() else authority.issue(name)

    return Certificates(authority, identity("registry"), identity("proxy"), identity("client"))


def _write(path: Path, content: bytes, mode: int) -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
        file.write(content)
