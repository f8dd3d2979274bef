"""The certificate that the proxy presents on one side, and those that it trusts there, checked."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID as Usage

from eppproxy.config.certificates import read_certificates, read_crls, read_key
from eppproxy.config.report import Key, Report
from eppproxy.config.schema import Credentials
from eppproxy.textfile import TextFileError

# Time enough to get a new certificate and to have the registry install it.
_NOTICE = timedelta(days=30)


@dataclass(frozen=True, slots=True)
class Identity:
    chain: list[x509.Certificate]
    """The key's own certificate first."""
    key: PrivateKeyTypes


@dataclass(frozen=True, slots=True)
class Trust:
    authorities: list[x509.Certificate]
    """Empty means the system's."""
    crls: list[x509.CertificateRevocationList]

    def disowns(self, chain: list[x509.Certificate]) -> bool:
        """Whether a chain that was once verified has a revoked link, or no longer meets any authority."""
        if not any(each == link or _issued(link, each) for each in self.authorities for link in chain):
            return True
        return any(
            crl.get_revoked_certificate_by_serial_number(link.serial_number) is not None
            for crl in self.crls
            for link in chain
            if link.issuer == crl.issuer and link.serial_number >= 0
        )


def load_identity(credentials: Credentials, section: Key, report: Report) -> Identity | None:
    at_certificate, at_key = (*section, "certificate"), (*section, "key")
    if credentials.certificate is None:
        if credentials.key or credentials.key_password:
            report.error(at_certificate, "a key is of no use without its certificate. Add this key")
        return None
    if not report.sound((*section, "key_password")):
        return None
    password = None
    if credentials.key_password:
        password = credentials.key_password.get_secret_value().encode(errors="surrogateescape")
    chain, key = [], None
    try:
        chain = read_certificates(credentials.certificate, password)
    except TextFileError as fault:
        report.file_error(at_certificate, fault)
    if report.sound(at_key) and (credentials.key or chain):
        at_file = at_key if credentials.key else at_certificate
        path = credentials.key or credentials.certificate
        try:
            if (key := read_key(path, password)) is None:
                raise TextFileError(path, None, 'there is no private key in it. Name its file under "key"')
        except TextFileError as fault:
            report.file_error(at_file, fault)
    if not chain:
        return None
    own = next((certificate for certificate in chain if key and _matches(certificate, key)), None)
    if key and not own:
        report.error(at_key, f"this is not the key of {_name(chain[0])}. Use the pair that belongs together")
    chain = _ordered(own or chain[0], chain)
    _check_chain(chain, at_certificate, report)
    return Identity(chain, key) if key and own else None


def load_trust(ca: Path | None, at_ca: Key, crl: Path | None, report: Report) -> Trust:
    at_crl = (*at_ca[:-1], "crl")
    authorities, crls = [], []
    try:
        authorities = read_certificates(ca) if ca else []
    except TextFileError as fault:
        report.file_error(at_ca, fault)
    try:
        crls = read_crls(crl) if crl else []
    except TextFileError as fault:
        report.file_error(at_crl, fault)
    # A bundle often keeps old roots, which does no harm while another is valid.
    usable = any(_invalid(authority) is None for authority in authorities)
    for authority in authorities:
        if reason := _invalid(authority) or _near_expiry(authority):
            (report.warn if usable else report.error)(at_ca, reason)
        if crls and not any(authority.subject == crl.issuer for crl in crls):
            report.warn(at_crl, f"there is no CRL from {_name(authority)}, so what it signed will be refused")
    for revoked in crls:
        _check_crl(revoked, authorities, at_crl, report)
    return Trust(authorities, crls)


def _check_crl(
    crl: x509.CertificateRevocationList, authorities: list[x509.Certificate], key: Key, report: Report
) -> None:
    name, now = _labelled("the CRL from", crl.issuer) or "the CRL", datetime.now(UTC)
    # OpenSSL refuses every certificate whose issuer's CRL is not current.
    if crl.next_update_utc and crl.next_update_utc < now:
        report.error(key, f"{name} expired on {_date(crl.next_update_utc)}. Fetch a new one")
    elif crl.last_update_utc > now:
        report.error(key, f"{name} is not valid until {_date(crl.last_update_utc)}. Check the clock")
    issuers = [authority for authority in authorities if authority.subject == crl.issuer]
    if issuers and not any(_signed(crl, issuer) for issuer in issuers):
        report.error(key, f"{name} was not signed by the trusted authority of that name. Fetch it again")


def _signed(crl: x509.CertificateRevocationList, issuer: x509.Certificate) -> bool:
    try:
        return crl.is_signature_valid(issuer.public_key())  # type: ignore[arg-type]
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return False


def _issued(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    """An authority may be renewed with its key, or replaced under its name, so the signature decides."""
    if certificate.issuer != issuer.subject:
        return False
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, ValueError, TypeError, UnsupportedAlgorithm):
        return False
    return True


def _check_chain(chain: list[x509.Certificate], key: Key, report: Report) -> None:
    for certificate in chain:
        if reason := _invalid(certificate):
            # A peer may find its own way to a root, past an outdated link.
            (report.error if certificate is chain[0] else report.warn)(key, reason)
        elif reason := _near_expiry(certificate):
            report.warn(key, reason)
    serves = key[-2] in ("listen", "lookup")
    side, needed = ("server", Usage.SERVER_AUTH) if serves else ("client", Usage.CLIENT_AUTH)
    try:
        usages = chain[0].extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return
    if needed not in usages:
        report.warn(key, f"{_name(chain[0])} was not issued for TLS {side}s, so peers may refuse it")


def _ordered(own: x509.Certificate, certificates: list[x509.Certificate]) -> list[x509.Certificate]:
    """Put each issuer after what it signed (RFC 5246, section 7.4.2), whatever the file's order."""
    chain, rest = [own], [other for other in dict.fromkeys(certificates) if other != own]
    while issuer := next((other for other in rest if other.subject == chain[-1].issuer), None):
        chain.append(issuer)
        rest.remove(issuer)
    return chain + rest


def _matches(certificate: x509.Certificate, key: PrivateKeyTypes) -> bool:
    try:
        return certificate.public_key() == key.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return False


def _invalid(certificate: x509.Certificate) -> str | None:
    start, end, now = certificate.not_valid_before_utc, certificate.not_valid_after_utc, datetime.now(UTC)
    if end < now:
        return f"{_name(certificate)} expired on {_date(end)}. Replace it"
    if start > now:
        return f"{_name(certificate)} is not valid until {_date(start)}. Check this machine's clock"
    return None


def _near_expiry(certificate: x509.Certificate) -> str | None:
    end = certificate.not_valid_after_utc
    return (
        f"{_name(certificate)} expires on {_date(end)}. Replace it"
        if end < datetime.now(UTC) + _NOTICE
        else None
    )


def _name(certificate: x509.Certificate) -> str:
    return _labelled("the certificate", certificate.subject) or "the certificate"


def _labelled(noun: str, subject: x509.Name) -> str | None:
    # A subject may hold an email address, and these messages reach the log.
    kinds = (x509.NameOID.COMMON_NAME, x509.NameOID.ORGANIZATION_NAME)
    names = [str(part.value) for kind in kinds for part in subject.get_attributes_for_oid(kind)]
    return next((f'{noun} "{name}"' for name in names if "@" not in name), None)


def _date(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"
