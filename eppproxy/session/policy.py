"""What the operator decided for one route, as far as a session is concerned."""

from dataclasses import dataclass, field
from typing import Literal

from eppproxy.idn.catalogue import Catalogue
from eppproxy.mail.policy import MailPolicy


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
