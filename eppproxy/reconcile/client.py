"""A logged-in, paced session with a registry, in its own namespaces."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from time import monotonic

from lxml import etree

from eppproxy.epp import building, xml
from eppproxy.epp.frames import Frame, Response
from eppproxy.epp.mappings import ORG, RegistryMapping
from eppproxy.epp.xml import Element
from eppproxy.mail import elements
from eppproxy.mail.dialects import Dialect, View
from eppproxy.reconcile.interface import Stopped
from eppproxy.session import broken, negotiation
from eppproxy.session.policy import Policy

Ask = Callable[[bytes], Awaitable[bytes]]
Sleep = Callable[[float], Awaitable[object]]


@dataclass(frozen=True, slots=True)
class Info:
    """An object, as a successful info shows it."""

    response: Response
    data: Element

    def text(self, name: str) -> str:
        return xml.token(xml.child(self.data, "{*}" + name))

    @property
    def id(self) -> str:
        return self.text("id") or self.text("name")

    @property
    def view(self) -> View:
        return elements.shown_in(self.response, self.data)

    @property
    def statuses(self) -> set[str]:
        found = self.data.iterchildren("{*}status")
        return {xml.collapse(status.get("s", "")) or xml.token(status) for status in found}


def refusal(response: Response) -> str:
    """Say what the registry answered. Its `<value>` is left out, since that may quote an address."""
    message = xml.token(xml.child(response.part("result"), "{*}msg"))
    return f"{response.code} ({message[:200]})" if response.code else "a frame that cannot be read"


class RegistryClient:
    def __init__(self, greeting: bytes, policy: Policy, ask: Ask, sleep: Sleep, rate: float) -> None:
        self._greeting = Response(greeting)
        if not negotiation.is_greeting(self._greeting):
            raise Stopped(f"The registry did not greet. It sent {refusal(self._greeting)}.")
        menu = negotiation.greet(Response(greeting), policy)
        if menu.mapping is None:
            raise Stopped("The registry's envelope is unknown. Name it in registry.namespaces.envelope.")
        self.mapping: RegistryMapping = menu.mapping
        self.side = negotiation.registry_side(menu, policy)
        """The email dialects that the registry speaks."""
        self.cl_id = ""
        self.sleep = sleep
        self._uris = [d.uri for d in self.side.dialects if d.uri and d.uri in menu.registry]
        self._ids: set[str] = set()
        self._ask, self._interval, self._due = ask, 1 / rate, 0.0

    async def log_in(self, cl_id: str, password: str, other_ids: Collection[str] = ()) -> None:
        """`other_ids` are those under which the registry names this login as a sponsor."""
        try:
            frame = building.login(self._greeting, cl_id, password, self._uris)
        except ValueError:
            raise Stopped("The login or its password has a control character. Remove it.") from None
        response = await self._send(frame)
        if not response.succeeded:
            raise Stopped(f"The registry refused the login of {cl_id}: {refusal(response)}.")
        self.cl_id, self._ids = cl_id, {each.lower() for each in (cl_id, *other_ids)}

    async def log_out(self) -> None:
        await self._ask(building.logout(self.mapping.envelope))

    def sponsors(self, info: Info, author: str) -> bool:
        """Whether the object is this login's. Where the registry names no sponsor, its author's it is."""
        return (info.text("clID") or author).lower() in self._ids

    async def info(self, kind: str, id: str) -> Info | Response:
        """Return the object, or else the response that does not show it."""
        response = await self._send(xml.serialise(self._command("info", kind, id)[0]))
        data = response.data
        if response.succeeded and not response.broken and data is not None:
            return Info(response, data) if xml.local_name(data) == "infData" else response
        return response

    async def is_free(self, kind: str, id: str) -> bool | None:
        """Whether a check finds the id available, or None if the registry will not say."""
        response = await self._send(xml.serialise(self._command("check", kind, id)[0]))
        data = response.data if response.succeeded else None
        answer = None if data is None else data.find(".//*[@avail]")
        return None if answer is None else xml.collapse(answer.get("avail", "")) in ("1", "true")

    async def update(
        self, kind: str, id: str, changes: Mapping[str, str], dialect: Dialect, second: View | None
    ) -> Response:
        """Write these address elements, and the view's second address. There is no empty `<chg>`."""
        root, target = self._command("update", kind, id)
        if changes:
            holder = xml.insert(target, "chg")
            for name, text in changes.items():
                xml.insert(holder, name).text = text
        elements.put_second(Frame(b"", root, root[0], self.mapping), dialect, second)
        return await self._send(xml.serialise(root))

    def _command(self, verb: str, kind: str, id: str) -> tuple[Element, Element]:
        namespace = {"contact": self.mapping.contact, "domain": self.mapping.domain, "org": ORG}[kind]
        root, action = building.command(self.mapping.envelope, verb)
        target = etree.SubElement(action, f"{{{namespace}}}{verb}", nsmap={kind: namespace})
        xml.insert(target, "name" if kind == "domain" else "id").text = id
        return root, target

    async def _send(self, frame: bytes) -> Response:
        if (wait := self._due - monotonic()) > 0:
            await self.sleep(wait)
        self._due = monotonic() + self._interval
        response = broken.read(await self._ask(frame), self.mapping)
        if response.code >= 2500:
            raise Stopped(f"The registry ended the session: {refusal(response)}.")
        return response
