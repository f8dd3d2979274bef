"""What the operator decided for one route, as far as a session is concerned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from eppproxy.idn.catalogue import Catalogue
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.mail.policy import MailPolicy

Mode = Literal["translate", "observe"]


@dataclass(frozen=True, slots=True)
class Policy:
    registry_id: str
    offer: tuple[str, ...] = ("addlEmail",)
    """Any of `addlEmail`, `eai` and `idn`."""
    client_eai_draft: Literal[15, 20] = 20
    registry_eai_draft: Literal[15, 20] = 20
    mail: MailPolicy = field(default_factory=MailPolicy)
    idn: Catalogue = field(default_factory=Catalogue)
    max_depth: int = 32
    max_pipelined: int = 64
    max_failed_logins: int = 3
    mode: Mode = "translate"
    registrar_modes: Mapping[str, Mode] = field(default_factory=dict)
    """By clID, for the registrars that have a mode of their own."""
    ignored_extensions: frozenset[str] = frozenset()
    """URIs that the registry is treated as not having, whatever its greeting says."""
    accepts_utf8: bool = False
    """The registry takes SMTPUTF8 base addresses with no extension."""
    namespaces: Mapping[str, str] = field(default_factory=dict)
    """Any of `envelope`, `contact` and `domain`, where the registry has its own."""
    idn_missing_table: Literal["refuse", "infer"] = "refuse"
    ledger: LedgerPolicy = field(default_factory=LedgerPolicy)

    def observes(self, cl_id: str) -> bool:
        return self.registrar_modes.get(cl_id, self.mode) == "observe"
