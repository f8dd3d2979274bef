"""What a peer's certificate says: its fingerprint, its names, and whether it is a given host's."""

import re
from calendar import timegm
from functools import lru_cache
from hashlib import sha256
from ipaddress import ip_address

from cryptography import x509
from OpenSSL import crypto
from service_identity import CertificateError, VerificationError
from service_identity.cryptography import verify_certificate_hostname, verify_certificate_ip_address

_UNREADABLE = (ValueError, TypeError, x509.InvalidVersion, x509.DuplicateExtension)


def der(certificate: crypto.X509) -> bytes:
    return crypto.dump_certificate(crypto.FILETYPE_ASN1, certificate)


def fingerprint(certificate: crypto.X509) -> str:
    return sha256(der(certificate)).hexdigest()


def expiry(certificate: crypto.X509) -> float:
    """Return `notAfter` in Unix time."""
    parts = re.match(rb"(....)(..)(..)(..)(..)(..)", certificate.get_notAfter() or b"")
    return timegm(tuple(map(int, parts.groups()))) if parts else 0


def subject(certificate: crypto.X509) -> str:
    """Return the subject, cut short, and without the parts that hold an email address."""
    return _shown(certificate, "subject")


def issuer(certificate: crypto.X509) -> str:
    return _shown(certificate, "issuer")


def host_names(certificate: crypto.X509) -> list[str]:
    """Return the hosts that it is for: those in its subjectAltName or, if it has none, its common name."""
    try:
        parsed = certificate.to_cryptography()
        if (names := _alternative_names(parsed)) is None:
            return [name for name in _common_name(parsed) if "@" not in name]
    except _UNREADABLE:
        return []
    return [str(name.value) for name in names if isinstance(name, x509.DNSName | x509.IPAddress)]


def is_for(certificate: crypto.X509, host: str) -> bool:
    """RFC 5734, section 9. `host` is an IP address in its usual form, or a name in lower-case A-labels."""
    return _is_for(der(certificate), host)


@lru_cache(maxsize=64)  # A registry shows the same certificate to every session.
def _is_for(certificate: bytes, host: str) -> bool:
    try:
        parsed = x509.load_der_x509_certificate(certificate)
        # RFC 6125, section 6.4.4: the common name counts only as a last resort.
        if _alternative_names(parsed) is None:
            return any(_matches(name.lower().removesuffix("."), host) for name in _common_name(parsed))
        (verify_certificate_ip_address if _is_ip(host) else verify_certificate_hostname)(parsed, host)
    except (VerificationError, CertificateError, *_UNREADABLE):
        return False
    return True


def _matches(name: str, host: str) -> bool:
    # A wildcard stands for one whole label, the leftmost, and not for one directly under a top-level domain.
    if name.startswith("*.") and name.count(".") > 1 and not _is_ip(host):
        return name[2:] == host.partition(".")[2]
    return name == host


def _is_ip(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def _alternative_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName | None:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return None


def _common_name(certificate: x509.Certificate) -> list[str]:
    """Return the most specific one, if there is any. One that is not ASCII names no host."""
    names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)[-1:]
    return [name.value for name in names if isinstance(name.value, str) and name.value.isascii()]


def _shown(certificate: crypto.X509, field: str) -> str:
    try:
        parts = getattr(certificate.to_cryptography(), field)
        shown = [part.rfc4514_string() for part in parts if "@" not in str(part.value)]
    except _UNREADABLE:
        return "unreadable"
    return ",".join(reversed(shown))[:200]
