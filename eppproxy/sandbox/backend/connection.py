"""One client's session with the registry (RFC 5730): frames in, frames out, no I/O."""

import re
from collections.abc import Callable, MutableSequence
from threading import RLock
from typing import Any, Protocol

from lxml import etree

from eppproxy.sandbox import markup
from eppproxy.sandbox.backend import events, greeting
from eppproxy.sandbox.backend.extensions import usage
from eppproxy.sandbox.backend.grammar import CHILDREN, check_shape
from eppproxy.sandbox.backend.repository import Repository, Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.backend.services.poll import poll
from eppproxy.sandbox.backend.services.transfers import transfer
from eppproxy.sandbox.mappings.row import RegistryMapping
from eppproxy.sandbox.markup import Element, Xml, join, local_name, namespace, tag, text

_KINDS = {uri: kind for kind, uri in markup.OBJECTS.items()}
_NAME = re.compile(rb"<contact:postalInfo[^>]*><contact:name>[^<]*")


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
    def __init__(
        self,
        registry: RegistryState,
        has_slot: Callable[[str], bool] = lambda _: True,
        peer: str | None = None,
    ) -> None:
        self.peer = peer
        """The client's IP address, if it came over a socket."""
        self.cl_id: str | None = None
        self.uris: frozenset[str] = frozenset()
        """The objects and extensions that the login named, under the IETF's names too."""
        self.closed = False
        """Whether the registry has hung up, after its last answer."""
        self._registry = registry
        self._has_slot = has_slot
        self._repository = registry.repository
        self._mapping = registry.repository.mapping
        self._cl_trids: set[str] = set()

    def greeting(self) -> bytes:
        with self._registry.lock:
            self._repository.run_due()
            return greeting.write(self._repository, self._registry.extensions)

    def exchange(self, frame: bytes) -> list[bytes]:
        """Return every frame that the registry sends after this one, those unasked too."""
        anonymous = self.cl_id is None
        answer = self.handle(frame)
        if anonymous and self.cl_id and self._repository.habits.greets_twice:
            return [self.greeting(), answer]
        return [answer] if answer else []

    def handle(self, frame: bytes) -> bytes:
        """Return the answer. It is empty if the registry hangs up without one."""
        with self._registry.lock:
            if self.closed:
                return b""
            self._repository.run_due()
            self._registry.received.append(frame)
            transaction = tag("svTRID", f"SB-{self._repository.serial('transaction')}")
            try:
                root = _parse(frame, self._mapping.envelope)
                foreign = _retag(root, self._mapping)
                cl_trid = text(root, "epp:command/epp:clTRID") or ""
                if 3 <= len(cl_trid) <= 64:
                    transaction = join(tag("clTRID", cl_trid), transaction)
                    if self._is_fatal_repeat(cl_trid):
                        self.closed = True
                        return b""
                if foreign:
                    raise Failure(2307, f"this registry has {self._mapping.uri(foreign)}, not {foreign}")
                check_shape(root, mapping=self._mapping)
                if local_name(root[0]) == "hello":
                    return self.greeting()
                if local_name(root[0]) == "extension":
                    raise Failure(2103, "the registry has no protocol extension")
                answer = self._command(root[0], transaction)
            except Failure as failure:
                answer = failure.answer
            return self._with_junk(self._mapping.rename(answer.render(transaction)))

    def _with_junk(self, response: bytes) -> bytes:
        junk = self._repository.habits.junk_in_names
        return _NAME.sub(lambda name: name[0] + f" {junk} Jr".encode(), response) if junk else response

    def _is_fatal_repeat(self, cl_trid: str) -> bool:
        if not self._repository.habits.hangs_up_on_repeated_cl_trid:
            return False
        repeated = cl_trid in self._cl_trids
        self._cl_trids.add(cl_trid)
        return repeated

    def _command(self, command: Element, transaction: Xml) -> Answer:
        action, verb = command[0], local_name(command[0])
        if self.peer and not self._repository.admits(self.peer):
            self.closed = True
            raise Failure(2502, "this address has sent too many commands")
        extensions = usage.negotiated(self._repository, self.uris, command)
        if verb == "login":
            return self._login(action)
        if self.cl_id is None:
            raise Failure(2002, "log in first")
        if verb == "logout":
            self.closed = True
            return Answer(1500)
        if verb == "poll":
            return poll(
                self._registry.mappings,
                Request(self._repository, self.cl_id, self.uris, action, [], transaction),
            )
        body = action[0]
        kind = _KINDS.get(namespace(body))
        if kind is None or namespace(body) not in self.uris:
            raise Failure(2307, f"the login did not name {self._mapping.uri(namespace(body))}")
        if local_name(body) != verb:
            raise Failure(2001, f"<{verb}> cannot hold <{kind}:{local_name(body)}>")
        if f"{kind}:{verb}" not in CHILDREN:
            raise Failure(2101, f"there is no {kind}:{verb}")
        check_shape(body, mapping=self._mapping)
        for extension in extensions:
            usage.check_extension(extension, f"{kind}:{verb}")
        if self._repository.habits.requires_namestore and not text(command, ".//namestoreExt:subProduct"):
            raise Failure(2003, "every command needs namestoreExt")
        request = Request(self._repository, self.cl_id, self.uris, body, extensions, transaction)
        mapping = self._registry.mappings[kind]
        if verb == "transfer":
            return transfer(mapping, request, action.get("op", "").strip())
        answer: Answer = getattr(mapping, verb)(request)
        return answer

    def _login(self, login: Element) -> Answer:
        registry, habits = self._registry, self._repository.habits
        if self.cl_id is not None:
            raise Failure(2002, "the session is logged in already")
        if text(login, ".//epp:version") != "1.0":
            raise Failure(2100, "the version must be 1.0")
        if (text(login, ".//epp:lang") or "").lower() != "en":
            raise Failure(2102, "the language must be en")
        cl_id = markup.token(login[0])
        if text(login, "epp:pw") != registry.passwords.get(cl_id, registry.password):
            raise Failure(2200, "the clID or the password is wrong")
        objects, extensions = (set(markup.texts(login, f".//epp:{name}")) for name in ("objURI", "extURI"))
        if unknown := objects - set(greeting.objects(self._repository)):
            raise Failure(2307, f"the greeting did not offer {min(unknown)}")
        if refused := extensions.intersection(habits.refuses_at_login):
            raise Failure(2103, f"{min(refused)} is not enabled for this registrar")
        unknown = extensions - set(greeting.extensions(self._repository, registry.extensions))
        if unknown and not habits.ignores_extensions:
            raise Failure(2103, f"the greeting did not offer {min(unknown)}")
        if not self._has_slot(cl_id):
            self.closed = True
            raise Failure(2502, "the registrar has no free session slot")
        if new_password := text(login, "epp:newPW"):
            registry.passwords[cl_id] = new_password
        named = objects | extensions - unknown - set(habits.drops)
        self.cl_id, self.uris = cl_id, frozenset(named | {self._mapping.usual.get(uri, uri) for uri in named})
        events.welcome(self._repository, cl_id)
        return Answer()


def _parse(frame: bytes, envelope: str) -> Element:
    try:
        root = markup.parse(frame)
    except etree.XMLSyntaxError as error:
        raise Failure(2001, f"the frame is not well-formed XML, at line {error.lineno}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise Failure(2001, "a frame cannot have a DOCTYPE")
    if root.tag != f"{{{envelope}}}epp":
        raise Failure(2001, f"the root must be <epp> in {envelope}")
    return root


def _retag(root: Element, mapping: RegistryMapping) -> str | None:
    """Move a frame into the IETF's namespaces. Return any of those that it used and should not have."""
    foreign = None
    for element in root.iter() if mapping.renames else ():
        uri = namespace(element)
        if uri in mapping.usual:
            element.tag = f"{{{mapping.usual[uri]}}}{local_name(element)}"
        elif uri in mapping.renames:
            foreign = uri
    return foreign
