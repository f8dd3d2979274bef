"""A listener's TLS in one worker: which sessions may be resumed, and whose certificates they carry.

OpenSSL checks no certificate when it resumes a session. So sessions belong to a context that only this
worker has, and that is replaced at a reload, or when anything that a handshake relied on has expired.
Clients then fall back to a full handshake, which is judged afresh.
"""

import math
import socket
import time
from functools import cached_property
from hashlib import sha256

from cryptography import x509
from OpenSSL import SSL

from eppproxy.config.load import Route
from eppproxy.net.caller import ClientCertificate
from eppproxy.net.streams.handshake import Handshake
from eppproxy.net.streams.x509 import der, expiry, fingerprint, subject

MAX_CERTIFICATES = 10_000
"""A public authority in `client_ca` vouches for any number of them."""


class Acceptor:
    def __init__(self, route: Route) -> None:
        self.route = route
        self._verified: dict[str, ClientCertificate] = {}
        self._distrusted: dict[tuple[bytes, ...], bool] = {}
        crls = route.client_trust.crls if route.client_trust else []
        updates = (crl.next_update_utc.timestamp() for crl in crls if crl.next_update_utc)
        # A CRL that has expired already lets nobody in. OpenSSL counts whole seconds, hence the margin.
        self._good_until = min((each for each in updates if each > time.time() - 2), default=math.inf)

    @property
    def stale(self) -> bool:
        return time.time() >= self._good_until or len(self._verified) > MAX_CERTIFICATES

    def handshake(self, sock: socket.socket) -> Handshake:
        return Handshake(self._context, sock, "client", self.route.fingerprints)

    def identify(self, handshake: Handshake) -> ClientCertificate | None:
        """Return the certificate of a finished handshake, or None if it resumed what it should not have."""
        if not handshake.chain:
            resumed = handshake.certificate()
            current = time.time() < self._good_until
            return self._verified.get(fingerprint(resumed)) if resumed and current else None
        own, chain = handshake.chain[0], tuple(map(der, handshake.chain))
        known = self._verified.get(key := sha256(chain[0]).hexdigest())
        if known is None or known.chain != chain:
            known = self._verified[key] = ClientCertificate(key, subject(own), chain, handshake.needs_pin)
            self._good_until = min(self._good_until, *map(expiry, handshake.chain))
        return known

    def distrusts(self, certificate: ClientCertificate) -> bool:
        """Whether one that passed under an earlier configuration is revoked, or has lost its authority."""
        trust, chain = self.route.client_trust, certificate.chain
        if chain not in self._distrusted:
            parsed = [x509.load_der_x509_certificate(each) for each in chain]
            self._distrusted[chain] = trust is not None and trust.disowns(parsed)
        return self._distrusted[chain]

    @cached_property
    def _context(self) -> SSL.Context:
        route = self.route
        context = route.new_server_context() if route.new_server_context else route.server_context
        assert context
        return context
