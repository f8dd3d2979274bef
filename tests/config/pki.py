"""Certificates with exactly the dates, issuers and revocations that a test asks for."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from eppproxy.sandbox.certificates import Identity


def day(offset):
    return datetime.now(UTC).replace(microsecond=0) + timedelta(days=offset)


class Party:
    def __init__(self, name, issuer=None, ca=False, start=-1, end=365, key=None, usage=None, hosts=()):
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        issuer = issuer or self
        builder = x509.CertificateBuilder(
            issuer.name, self.name, self.key.public_key(), x509.random_serial_number()
        )
        builder = builder.not_valid_before(day(start)).not_valid_after(day(end))
        builder = builder.add_extension(x509.BasicConstraints(ca, None), critical=True)
        if usage:
            builder = builder.add_extension(x509.ExtendedKeyUsage([usage]), critical=False)
        if hosts:
            builder = builder.add_extension(
                x509.SubjectAlternativeName(map(x509.DNSName, hosts)), critical=False
            )
        self.certificate = builder.sign(issuer.key, hashes.SHA256())
        self.pem = self.certificate.public_bytes(Encoding.PEM)
        self.key_pem = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        self.fingerprint = self.certificate.fingerprint(hashes.SHA256()).hex()

    def save(self, folder, stem, *chain):
        (folder / f"{stem}.pem").write_bytes(b"".join(party.pem for party in (self, *chain)))
        (folder / f"{stem}.key").write_bytes(self.key_pem)
        return self

    def files(self, folder, *chain):
        """Save it, and return it as the rig takes a certificate."""
        stem = self.fingerprint[:16]
        self.save(folder, stem, *chain)
        return Identity(folder / f"{stem}.pem", folder / f"{stem}.key")

    def crl(self, *revoked, start=-2, end=7, encoding=Encoding.PEM):
        builder = x509.CertificateRevocationListBuilder().issuer_name(self.name)
        builder = builder.last_update(day(start)).next_update(day(end))
        for party in revoked:
            entry = x509.RevokedCertificateBuilder(party.certificate.serial_number, day(-2))
            builder = builder.add_revoked_certificate(entry.build())
        return builder.sign(self.key, hashes.SHA256()).public_bytes(encoding)
