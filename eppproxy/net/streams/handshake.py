"""One side of a TLS handshake: who the peer is, or in plain words why it failed."""

import socket
from collections.abc import Collection

from OpenSSL import SSL, crypto

from eppproxy.net.streams.x509 import fingerprint, issuer, subject

# OpenSSL's X509_V_ERR_ codes.
_REVOKED, _WRONG_PURPOSE, _WEAK_KEY = 23, 26, 66
_NOT_PINNED = -1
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
    _REVOKED: "has been revoked",
    _WRONG_PURPOSE: "is not meant for this use (see its extended key usage), and is not in {pins}",
    _NOT_PINNED: "has the SHA-256 fingerprint {fingerprint}, which is not in {pins}",
    **dict.fromkeys((_WEAK_KEY, 67, 68), "has a key or signature that is too weak"),
}
_KEYS = {
    "client": {"ca": "client_ca", "pins": "any registrar's fingerprints"},
    "registry": {"ca": "registry.ca", "pins": "registry.fingerprints"},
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


class _Verifier:
    """OpenSSL's verify callback: it is told of each fault, then of each sound link from the root down.

    It holds no reference to the connection, which therefore needs no collector to free it.
    """

    def __init__(self, pins: Collection[str]) -> None:
        self.pins = pins
        self.chain: list[crypto.X509] = []
        self.wrong_purpose = False
        self.rejected: tuple[crypto.X509, int, int] | None = None
        """The certificate, the fault and its depth in the chain."""

    def client(self, _: SSL.Connection, certificate: crypto.X509, code: int, depth: int, ok: int) -> bool:
        # Public authorities now leave clientAuth out, of their intermediates too. A pin makes up for that
        # alone. It is looked for at depth 0, where every verification ends.
        if not ok and code == _WRONG_PURPOSE and self.pins:
            self.wrong_purpose = True
        elif not ok:
            return self._reject(certificate, code, depth)
        if self.wrong_purpose and depth == 0 and fingerprint(certificate) not in self.pins:
            return self._reject(certificate, _WRONG_PURPOSE, depth)
        if ok:
            self.chain.insert(0, certificate)
        return True

    def registry(self, tls: SSL.Connection, certificate: crypto.X509, code: int, depth: int, ok: int) -> bool:
        if self.pins and depth == 0 and fingerprint(certificate) not in self.pins:
            return self._reject(certificate, _NOT_PINNED, depth)
        if ok or (self.pins and code not in (_REVOKED, _WEAK_KEY)):
            return True
        # OpenSSL blames the top of a chain that leads nowhere, but the operator knows the registry's own.
        if _VERDICTS.get(code) == _UNTRUSTED and (sent := tls.get_peer_cert_chain()):
            certificate, depth = sent[0], 0
        return self._reject(certificate, code, depth)

    def _reject(self, certificate: crypto.X509, code: int, depth: int) -> bool:
        self.rejected = certificate, code, depth
        return False


class Handshake:
    def __init__(
        self, context: SSL.Context, sock: socket.socket, peer: str, pins: Collection[str] = ()
    ) -> None:
        """`peer` is `client` or `registry`.

        A client that is in `pins` needs no clientAuth. A registry with `pins` must be in them, and then
        needs no chain and no dates.
        """
        self.tls = SSL.Connection(context, sock)
        self._peer = peer
        self._verifier = verifier = _Verifier(pins)
        self.chain = verifier.chain
        """A client's verified chain, its own certificate first. Empty if it resumed a session."""
        self.tls.set_verify(
            context.get_verify_mode(), verifier.client if peer == "client" else verifier.registry
        )
        (self.tls.set_accept_state if peer == "client" else self.tls.set_connect_state)()

    @property
    def needs_pin(self) -> bool:
        return self._verifier.wrong_purpose

    def certificate(self) -> crypto.X509 | None:
        return self.tls.get_peer_certificate()

    def explain(self, error: Exception | None) -> str:
        if self._verifier.rejected:
            certificate, code, depth = self._verifier.rejected
            verdict = _VERDICTS.get(code, f"failed OpenSSL's check number {code}")
            verdict = verdict.format(fingerprint=fingerprint(certificate), **_KEYS[self._peer])
            which = (
                f"an authority in the {self._peer}'s chain" if depth else f"the {self._peer}'s certificate"
            )
            return f"{which} (subject: {subject(certificate)}; issuer: {issuer(certificate)}) {verdict}"
        if not isinstance(error, SSL.Error):
            return f"the {self._peer} closed the connection during the TLS handshake"
        reasons = "; ".join(str(entry[-1]) for entry in error.args[0]) if error.args else ""
        words = next((words for part, words in _REASONS.items() if part in reasons), "TLS failed")
        return f"{words.format(peer=self._peer)}. OpenSSL says: {reasons or 'nothing'}"
