"""One client's session with the registry (RFC 5730): frames in, frames out, no I/O."""

from collections.abc import MutableSequence
from datetime import UTC, datetime
from threading import RLock
from typing import Any, Protocol

from lxml import etree

from eppproxy.sandbox import markup
from eppproxy.sandbox.backend.grammar import CHILDREN, check_shape
from eppproxy.sandbox.backend.repository import Repository, Request
from eppproxy.sandbox.backend.results import Answer, Failure, detail
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.backend.services.transfers import transfer
from eppproxy.sandbox.markup import Element, Xml, join, local_name, namespace, optional, tag, text

_KINDS = {uri: kind for kind, uri in markup.OBJECTS.items()}
_SECOND = (f"{{{markup.EAI}}}eai", f"{{{markup.ADDL_EMAIL}}}addlEmail")
_EXTENDS = {
    **dict.fromkeys(_SECOND, ("contact:create", "contact:update")),
    **{f"{{{markup.SEC_DNS}}}{verb}": (f"domain:{verb}",) for verb in ("create", "update")},
    f"{{{markup.IDN}}}data": ("domain:create",),
    f"{{{markup.VERISIGN}}}tag": ("domain:create",),
    **{f"{{{markup.AFILIAS}}}{verb}": (f"domain:{verb}",) for verb in ("check", "create", "update")},
}


class RegistryState(Protocol):
    """What a connection needs of its registry."""

    extensions: tuple[str, ...]
    password: str | None
    passwords: dict[str, str]
    received: MutableSequence[bytes]
    lock: RLock
    repository: Repository
    mappings: dict[str, ObjectMapping[Any]]


class Connection:
    def __init__(self, registry: RegistryState) -> None:
        self.cl_id: str | None = None
        self.uris: frozenset[str] = frozenset()
        """The objects and extensions that the login named."""
        self.closed = False
        """Whether the registry has hung up, after its last answer."""
        self._registry = registry
        self._repository = registry.repository
        self._cl_trids: set[str] = set()

    def greeting(self) -> bytes:
        menu = tag(
            "svcMenu",
            tag("version", "1.0"),
            tag("lang", "en"),
            *(tag("objURI", uri) for uri in _KINDS),
            optional("svcExtension", *(tag("extURI", uri) for uri in self._registry.extensions)),
        )
        statement = tag(
            "statement",
            tag("purpose", tag("admin"), tag("prov")),
            tag("recipient", tag("ours")),
            tag("retention", tag("stated")),
        )
        date = self._repository.date("svDate", datetime.now(UTC))
        policy = tag("dcp", tag("access", tag("all")), statement)
        return markup.document(tag("greeting", tag("svID", "eppproxy sandbox"), date, menu, policy))

    def handle(self, frame: bytes) -> bytes:
        """Return the answer. It is empty if the registry hangs up without one."""
        with self._registry.lock:
            if self.closed:
                return b""
            self._registry.received.append(frame)
            transaction = tag("svTRID", f"SB-{self._repository.serial('transaction')}")
            try:
                root = _parse(frame)
                cl_trid = text(root, "epp:command/epp:clTRID") or ""
                if 3 <= len(cl_trid) <= 64:
                    transaction = join(tag("clTRID", cl_trid), transaction)
                    if self._is_fatal_repeat(cl_trid):
                        self.closed = True
                        return b""
                check_shape(root)
                if local_name(root[0]) == "hello":
                    return self.greeting()
                answer = self._command(root[0], transaction)
            except Failure as failure:
                answer = failure.answer
            return answer.render(transaction)

    def _is_fatal_repeat(self, cl_trid: str) -> bool:
        if not self._repository.habits.hangs_up_on_repeated_cl_trid:
            return False
        repeated = cl_trid in self._cl_trids
        self._cl_trids.add(cl_trid)
        return repeated

    def _command(self, command: Element, transaction: Xml) -> Answer:
        action, verb = command[0], local_name(command[0])
        extensions = self._negotiated(markup.find_all(command, "epp:extension/*"))
        if verb == "login":
            return self._login(action)
        if self.cl_id is None:
            raise Failure(2002, "log in first")
        if verb == "logout":
            self.closed = True
            return Answer(1500)
        if verb == "poll":
            return self._poll(Request(self._repository, self.cl_id, self.uris, action, [], transaction))
        body = action[0]
        kind = _KINDS.get(namespace(body))
        if kind is None or namespace(body) not in self.uris:
            raise Failure(2307, f"the login did not name {namespace(body)}")
        if local_name(body) != verb:
            raise Failure(2001, f"<{verb}> cannot hold <{kind}:{local_name(body)}>")
        if f"{kind}:{verb}" not in CHILDREN:
            raise Failure(2101, f"there is no {kind}:{verb}")
        check_shape(body)
        for extension in extensions:
            _check_extension(extension, f"{kind}:{verb}")
        request = Request(self._repository, self.cl_id, self.uris, body, extensions, transaction)
        mapping = self._registry.mappings[kind]
        if verb == "transfer":
            return transfer(mapping, request, action.get("op", "").strip())
        answer: Answer = getattr(mapping, verb)(request)
        return answer

    def _negotiated(self, extensions: list[Element]) -> list[Element]:
        # Draft 15 has a URI and no element.
        usable = self.uris - {markup.EAI} if self._repository.dialect == "eai-15" else self.uris
        known = [each for each in extensions if namespace(each) in usable and each.tag in _EXTENDS]
        for each in extensions:
            if each not in known and not self._repository.habits.ignores_extensions:
                raise Failure(2103, f"the session has no extension {local_name(each)} in {namespace(each)}")
        return known

    def _login(self, login: Element) -> Answer:
        registry = self._registry
        if self.cl_id is not None:
            raise Failure(2002, "the session is logged in already")
        if text(login, ".//epp:version") != "1.0":
            raise Failure(2100, "the version must be 1.0")
        if text(login, ".//epp:lang") != "en":
            raise Failure(2102, "the language must be en")
        cl_id = markup.token(login[0])
        if text(login, "epp:pw") != registry.passwords.get(cl_id, registry.password):
            raise Failure(2200, "the clID or the password is wrong")
        objects, extensions = (set(markup.texts(login, f".//epp:{name}")) for name in ("objURI", "extURI"))
        if unknown := objects - _KINDS.keys():
            raise Failure(2307, f"the greeting did not offer {min(unknown)}")
        unknown = extensions - set(registry.extensions)
        if unknown and not self._repository.habits.ignores_extensions:
            raise Failure(2103, f"the greeting did not offer {min(unknown)}")
        if new_password := text(login, "epp:newPW"):
            registry.passwords[cl_id] = new_password
        self.cl_id, self.uris = cl_id, frozenset(objects | extensions - unknown)
        return Answer()

    def _poll(self, request: Request) -> Answer:
        queue = self._repository.queues[request.cl_id]
        if request.body.get("op", "").strip() == "ack":
            wanted = request.body.get("msgID", "").strip()
            if not wanted:
                raise Failure(2003, "an acknowledgement needs a msgID")
            if not queue or queue[0].id != wanted:
                raise Failure(2303, "that message is not at the head of the queue")
            del queue[0]
            return Answer(queue=tag("msgQ", count=str(len(queue)), id=wanted) if queue else None)
        if not queue:
            return Answer(1300)
        message = queue[0]
        data, extensions = message.data, message.extensions
        if message.subject:
            shown = self._registry.mappings[message.subject.kind].describe(request, message.subject, True)
            data, extensions = shown.data, (*extensions, *shown.extensions)
        # RFC 9038, section 6: what the login did not name moves into the result.
        uris = {part: namespace(markup.parse(part.encode())) for part in (data, *extensions) if part}
        unhandled = {part: uri for part, uri in uris.items() if uri not in self.uris}
        date = self._repository.date("qDate", message.queued)
        return Answer(
            1301,
            None if data in unhandled else data,
            tuple(part for part in extensions if part not in unhandled),
            tag("msgQ", date, tag("msg", message.text), count=str(len(queue)), id=message.id),
            tuple(detail(part, f"{uri} not in login services") for part, uri in unhandled.items()),
        )


def _parse(frame: bytes) -> Element:
    try:
        root = markup.parse(frame)
    except etree.XMLSyntaxError as error:
        raise Failure(2001, f"the frame is not well-formed XML, at line {error.lineno}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise Failure(2001, "a frame cannot have a DOCTYPE")
    if root.tag != f"{{{markup.EPP}}}epp":
        raise Failure(2001, f"the root must be <epp> in {markup.EPP}")
    return root


def _check_extension(extension: Element, command: str) -> None:
    check_shape(extension)
    if command in _EXTENDS[str(extension.tag)]:
        return
    # Draft 20, section 6.2.1, and RFC 9873, section 5.2.5.
    if extension.tag in _SECOND and command.endswith((":create", ":update")):
        raise Failure(2201, "only a contact can have a second address")
    raise Failure(2103, f"{local_name(extension)} does not extend {command}")
