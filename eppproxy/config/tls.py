"""Builds pyOpenSSL contexts. The network layer adds a verify callback and checks the registry's name."""

import re
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from OpenSSL import SSL, crypto

from eppproxy.config.identity import Identity, Trust
from eppproxy.config.report import Key, Report
from eppproxy.config.schema import Tls

_VERSIONS = {
    "1.0": SSL.TLS1_VERSION,
    "1.1": SSL.TLS1_1_VERSION,
    "1.2": SSL.TLS1_2_VERSION,
    "1.3": SSL.TLS1_3_VERSION,
}
# RFC 9325, section 4.2. TLS 1.3 has only sound suites, and OpenSSL keeps them in another list.
_RECOMMENDED = [
    "ECDHE-ECDSA-AES128-GCM-SHA256",
    "ECDHE-RSA-AES128-GCM-SHA256",
    "ECDHE-ECDSA-AES256-GCM-SHA384",
    "ECDHE-RSA-AES256-GCM-SHA384",
]
# Those four need TLS 1.2, so asking for an older version brings in its ciphers.
_OLD = ["ECDHE-ECDSA-AES128-SHA", "ECDHE-RSA-AES128-SHA", "ECDHE-ECDSA-AES256-SHA", "ECDHE-RSA-AES256-SHA"]
_OLD += ["AES128-SHA", "AES256-SHA"]
# Java refuses a handshake message above 32 KB, and Windows one above 16 KB.
_MAX_NAMES_BYTES = 15_000


def server_context(tls: Tls, identity: Identity, clients: Trust | None) -> SSL.Context:
    """Return a listener's context, which demands a certificate from `clients` unless that is None."""
    context = _context(SSL.TLS_SERVER_METHOD, tls, identity)
    context.set_options(SSL.OP_CIPHER_SERVER_PREFERENCE)
    if tls.ciphers:
        # A DHE cipher is never chosen unless the server has a group for it.
        context.load_tmp_dh(str(Path(__file__).with_name("ffdhe2048.txt")))
    # Without this, OpenSSL aborts the handshake of a verified client that tries to resume. Each context
    # has its own cache and ticket keys, so no session outlives a reload or crosses to another route.
    context.set_session_id(b"eppproxy")
    if clients is not None:
        _trust(context, clients)
        # RFC 8446, section 4.2.4: a client with several certificates chooses by these.
        for name in named_authorities(clients):
            context.add_client_ca(_bearing(name))
        context.set_verify(SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT)
    return context


def named_authorities(clients: Trust) -> list[x509.Name]:
    """Return the issuers that a handshake names: all, or none if they are too many.

    A part would be worse than none, since a client whose issuer is left out sends no certificate.
    """
    names = dict.fromkeys(each.subject if _may_issue(each) else each.issuer for each in clients.authorities)
    return list(names) if sum(2 + len(name.public_bytes()) for name in names) <= _MAX_NAMES_BYTES else []


def client_context(tls: Tls, identity: Identity | None, registry: Trust) -> SSL.Context:
    context = _context(SSL.TLS_CLIENT_METHOD, tls, identity)
    if tls.min_version < "1.2":
        # Servers that old often predate RFC 5746. The proxy still never renegotiates.
        context.set_options(SSL.OP_LEGACY_SERVER_CONNECT)
    _trust(context, registry)
    context.set_verify(SSL.VERIFY_PEER)
    return context


def check_tls(tls: Tls, key: Key, report: Report) -> bool:
    """Report versions and ciphers that cannot work, and say whether a context can be built."""
    before = len(report.errors)
    if tls.min_version > tls.max_version and report.sound((*key, "min_version")):
        report.error((*key, "max_version"), "this is below min_version, which is 1.2 unless set. Lower that")
    elif tls.min_version < "1.2":
        report.warn((*key, "min_version"), "RFC 9325 forbids TLS before 1.2. Raise this when the peer allows")
    at = (*key, "ciphers")
    from_environment = any(other[: len(at)] == at for other in report.templates)
    # OpenSSL skips a name that it does not know, so a slip would silently change the list.
    for number, name in enumerate(_names(tls), 1):
        if name[0] not in "!-+" and not _selects([name]):
            shown = f"number {number}" if from_environment else f'"{name}"'
            cure = "Use OpenSSL's names. 3DES, RC4, anonymous and null ciphers are not available"
            report.error(at, f"unknown cipher {shown}. {cure}")
    if len(report.errors) == before and not _selects(_names(tls)):
        report.error(at, "this list leaves no cipher. Name at least one")
    return len(report.errors) == before


def _context(method: int, tls: Tls, identity: Identity | None) -> SSL.Context:
    context = SSL.Context(method)
    context.set_min_proto_version(_VERSIONS[tls.min_version])
    context.set_max_proto_version(_VERSIONS[tls.max_version])
    # RFC 9325, sections 3.3 and 3.5. Renegotiation could also swap the certificate that a clID is bound to.
    context.set_options(SSL.OP_NO_COMPRESSION | SSL.OP_NO_RENEGOTIATION)
    # Most sessions are idle most of the time, and each would keep two record buffers.
    context.set_mode(SSL.MODE_RELEASE_BUFFERS)
    _set_ciphers(context, _names(tls), old=tls.min_version < "1.2")
    if identity is not None:
        context.use_certificate(identity.chain[0])
        for issuer in identity.chain[1:]:
            context.add_extra_chain_cert(issuer)
        context.use_privatekey(identity.key)  # type: ignore[arg-type]
    return context


def _may_issue(certificate: x509.Certificate) -> bool:
    """False for a client's own certificate, which `client_ca` may hold too."""
    try:
        return certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return False


def _bearing(name: x509.Name) -> x509.Certificate:
    """Return a throwaway certificate with this subject: pyOpenSSL takes a name in no other form."""
    key, now = Ed25519PrivateKey.generate(), datetime.now(UTC)
    return x509.CertificateBuilder(name, name, key.public_key(), 1, now, now).sign(key, None)


def _names(tls: Tls) -> list[str]:
    return [name for item in tls.ciphers for name in re.split(r"[:,\s]+", item) if name]


def _set_ciphers(context: SSL.Context, names: list[str], old: bool = False) -> None:
    suites = [name for name in names if name.startswith("TLS_") and "_WITH_" not in name]
    ciphers = [name for name in names if name not in suites]
    if all(name[0] in "!-+@" for name in ciphers):
        ciphers = _RECOMMENDED + (_OLD if old else []) + ciphers
    # OpenSSL refuses the signatures of TLS 1.0 and 1.1 at any higher security level.
    level = ["@SECLEVEL=0"] if old else []
    # An anonymous cipher would skip the check of the registry's certificate.
    context.set_cipher_list(":".join([*ciphers, *level, "!aNULL", "!eNULL"]).encode())
    if suites:
        context.set_tls13_ciphersuites(":".join(suites).encode())


def _selects(names: list[str]) -> bool:
    try:
        _set_ciphers(SSL.Context(SSL.TLS_METHOD), names)
    except SSL.Error:
        return False
    return True


def _trust(context: SSL.Context, trust: Trust) -> None:
    if not trust.authorities:
        context.set_default_verify_paths()
    store = context.get_cert_store()
    assert store is not None
    for authority in trust.authorities:
        store.add_cert(crypto.X509.from_cryptography(authority))
    # What the operator lists is trusted as it stands, be it a root, an intermediate or a peer's own.
    flags = crypto.X509StoreFlags.PARTIAL_CHAIN
    roots = {authority.subject for authority in trust.authorities if authority.subject == authority.issuer}
    for crl in trust.crls:
        store.add_crl(crl)
        flags |= crypto.X509StoreFlags.CRL_CHECK
        # Checking intermediates takes their root's CRL. Without one, every chain would fail.
        if crl.issuer in roots:
            flags |= crypto.X509StoreFlags.CRL_CHECK_ALL
    store.set_flags(flags)
