"""A proxy's route to a sandbox, as the demo uses it and the command prints it."""

from typing import Any

from eppproxy.sandbox.certificates import Certificates
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.registry import Registry


def route(listen_address: str, registry_address: str, made: Certificates | None) -> dict[str, Any]:
    """Without certificates, it has file names for the operator to replace."""
    ca, certificate, key = (
        map(str, (made.ca, made.proxy.certificate, made.proxy.key))
        if made
        else ("ca.pem", "proxy.pem", "proxy.key")
    )
    return {
        "offer": ["addlEmail", "eai", "idn"],
        "listen": {"address": listen_address, "certificate": certificate, "key": key, "client_ca": ca},
        "registry": {"address": registry_address, "ca": ca, "certificate": certificate, "key": key},
        "idn": {"tables": {"latn": {"script": "Latin"}, "cyrl": {"script": "Cyrillic"}}},
    }


def registry_settings(registry: Registry, made: Certificates | None) -> dict[str, Any]:
    """What a route must be told about this registry, because its greeting does not say."""
    habits, mapping = registry.habits, registry.mapping
    known = MAPPINGS.get(mapping.name, MAPPINGS["ietf"])
    kinds = (
        kind for kind in ("envelope", "contact", "domain") if getattr(mapping, kind) != getattr(known, kind)
    )
    unusable = {*habits.drops, *habits.refuses_at_login}
    settings = {
        "eai_draft": registry.repository.dialect == "eai-15" and 15,
        "namespaces": {kind: getattr(mapping, kind) for kind in kinds},
        "accepts_utf8": habits.accepts_utf8,
        "copies_contacts": habits.copies_contacts,
        "ignore_extensions": [uri for uri in registry.extensions if uri in unusable],
        "fingerprints": made and habits.certificate == "expired" and [made.registry.fingerprint],
    }
    return {key: value for key, value in settings.items() if value}
