"""What the operator has said about how a registry treats its objects."""

from collections.abc import Mapping
from dataclasses import dataclass, field

NAMESTORE = "http://www.verisign-grs.com/epp/namestoreExt-1.1"


@dataclass(frozen=True, slots=True)
class LedgerPolicy:
    sponsor_ids: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By login, the other ids under which the registry names it as a sponsor."""
    context_extensions: frozenset[str] = frozenset({NAMESTORE})
    """The namespaces of a command's extensions that the proxy's own read for it carries too."""
    copies_contacts: bool = False
    """The registry copies a domain's contacts under new ids when the domain is transferred."""
