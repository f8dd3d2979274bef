"""Which extensions a session may use, and on which commands."""

from collections.abc import Collection

from eppproxy.sandbox import markup
from eppproxy.sandbox.backend.grammar import check_shape
from eppproxy.sandbox.backend.repository import Repository
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.markup import Element, local_name, namespace

_SECOND = (f"{{{markup.EAI}}}eai", f"{{{markup.ADDL_EMAIL}}}addlEmail")
_EXTENDS = {
    **dict.fromkeys(_SECOND, ("contact:create", "contact:update")),
    **{f"{{{markup.SEC_DNS}}}{verb}": (f"domain:{verb}",) for verb in ("create", "update")},
    f"{{{markup.IDN}}}data": ("domain:create",),
    f"{{{markup.VERISIGN}}}tag": ("domain:create",),
    **{f"{{{markup.AFILIAS}}}{verb}": (f"domain:{verb}",) for verb in ("check", "create", "update")},
    **{
        f"{{{uri}}}{verb}": (f"domain:{verb}",)
        for uri in (markup.TANGO, markup.CORE)
        for verb in ("check", "create")
    },
    f"{{{markup.ARI}}}create": ("domain:create",),
}


def on_any_command(repository: Repository) -> list[str]:
    """The extensions that may come with any command, and change no object."""
    habits = repository.habits
    documents = habits.takes_documents or repository.mapping.takes_documents
    wanted = {markup.NAMESTORE: habits.requires_namestore, markup.EIS: documents}
    return [uri for uri, on in wanted.items() if on]


def negotiated(repository: Repository, uris: Collection[str], command: Element) -> list[Element]:
    """The extensions of a command that bear on its object. Raises 2103 for one that the session lacks."""
    habits = repository.habits
    passed_over = {*on_any_command(repository), *habits.drops}
    sent = [
        each for each in markup.find_all(command, "epp:extension/*") if namespace(each) not in passed_over
    ]
    # Draft 15 has a URI and no element.
    usable = set(uris) - {markup.EAI} if repository.dialect == "eai-15" else uris
    known = [each for each in sent if namespace(each) in usable and each.tag in _EXTENDS]
    for each in sent:
        if each not in known and not habits.ignores_extensions:
            raise Failure(2103, f"the session has no extension {local_name(each)} in {namespace(each)}")
    return known


def check_extension(extension: Element, command: str) -> None:
    check_shape(extension)
    if command in _EXTENDS[str(extension.tag)]:
        return
    # Draft 20, section 6.2.1, and RFC 9873, section 5.2.5.
    if extension.tag in _SECOND and command.endswith((":create", ":update")):
        raise Failure(2201, "only a contact can have a second address")
    raise Failure(2103, f"{local_name(extension)} does not extend {command}")
