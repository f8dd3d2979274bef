"""One side of a TLS handshake: who the peer is, or in plain words why it failed."""

import socket
from hashlib import sha256

from cryptography import x509
from OpenSSL import SSL, crypto

# OpenSSL's X509_V_ERR_ codes.
_UNTRUSTED = "was not issued by an authority in {ca}, or an intermediate certificate is missing"
_VERDICTS = {
    **dict.fromkeys((2, 19, 20, 21), _UNTRUSTED),
    3: "cannot be checked for revocation, because crl has no list from its issuer",
    7: "has a signature that does not verify",
    9: "is not valid yet",
    10: "has expired",
    11: "cannot be checked for revocation, because the list in crl is not valid yet",
    12: "cannot be checked for revocation, because the list in crl has expired",
    18: "is self-signed, and is not in {ca}",
    23: "has been revoked",
    26: "is not meant for this use (see its extended key usage)",
    **dict.fromkeys((66, 67, 68), "has a key or signature that is too weak"),
}
_NO_VERSION = "the {peer} and the proxy have no TLS version in common (see tls.min_version)"
_NO_CIPHER = "the {peer} and the proxy have no cipher in common (see tls.ciphers)"
_NOT_TLS = "the {peer} sent something that is not TLS, such as plain EPP or a PROXY header"
# The first of these that OpenSSL's own reason contains.
_REASONS = {
    "did not return a certificate": "the {peer} sent no certificate",
    "alert certificate required": "the {peer} requires a certificate, and the proxy has none for it",
    "alert certificate expired": "the {peer} says that the proxy's certificate has expired",
    "alert certificate revoked": "the {peer} says that the proxy's certificate has been revoked",
    "alert unknown ca": "the {peer} does not trust the issuer of the proxy's certificate",
    "alert bad certificate": "the {peer} rejected the proxy's certificate",
    "alert certificate unknown": "the {peer} rejected the proxy's certificate",
    "alert unsupported certificate": "the {peer} rejected the proxy's certificate",
    "alert handshake failure": "the {peer} accepts none of the proxy's ciphers, or wants a certificate",
    "alert protocol version": _NO_VERSION,
    "unsupported protocol": _NO_VERSION,
    "version too low": _NO_VERSION,
    "no shared cipher": _NO_CIPHER,
    "no shared signature": _NO_CIPHER,
    "no suitable": _NO_CIPHER,
    "http request": "the {peer} spoke HTTP, not TLS",
    "wrong version number": _NOT_TLS,
    "packet length too long": _NOT_TLS,
    "record layer failure": _NOT_TLS,
    "unexpected message": _NOT_TLS,
    "unknown protocol": _NOT_TLS,
}


class Handshake:
    def __init__(self, context: SSL.Context, sock: socket.socket, peer: str) -> None:
        """`peer` is `client` or `registry`."""
        self.tls = SSL.Connection(context, sock)
        self._peer = peer
        rejected: list[tuple[crypto.X509, int]] = []
        self._rejected = rejected

        # OpenSSL has already decided. This only notes why, which its error does not say.
        def note(_: SSL.Connection, certificate: crypto.X509, code: int, __: int, ok: int) -> bool:
            if not ok:
                rejected.append((certificate, code))
            return bool(ok)

        self.tls.set_verify(context.get_verify_mode(), note)
        (self.tls.set_accept_state if peer == "client" else self.tls.set_connect_state)()

    def certificate(self) -> crypto.X509 | None:
        return self.tls.get_peer_certificate()

    def explain(self, error: Exception | None) -> str:
        if self._rejected:
            certificate, code = self._rejected[0]
            verdict = _VERDICTS.get(code, f"failed OpenSSL's check number {code}")
            verdict = verdict.format(ca="client_ca" if self._peer == "client" else "registry.ca")
            return f"the {self._peer}'s certificate ({subject(certificate)}) {verdict}"
        if not isinstance(error, SSL.Error):
            return f"the {self._peer} closed the connection during the TLS handshake"
        reasons = "; ".join(str(entry[-1]) for entry in error.args[0]) if error.args else ""
        words = next((words for part, words in _REASONS.items() if part in reasons), "TLS failed")
        return f"{words.format(peer=self._peer)}. OpenSSL says: {reasons or 'nothing'}"


def fingerprint(certificate: crypto.X509) -> str:
    return sha256(crypto.dump_certificate(crypto.FILETYPE_ASN1, certificate)).hexdigest()


def subject(certificate: crypto.X509) -> str:
    """Return the subject, cut short, and without the parts that hold an email address."""
    try:
        parts = certificate.to_cryptography().subject
        shown = [part.rfc4514_string() for part in parts if "@" not in str(part.value)]
    except (ValueError, TypeError, x509.InvalidVersion):
        return "unreadable"
    return ",".join(reversed(shown))[:200]
