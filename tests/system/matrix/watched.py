"""What both machines draw from, and what both check after every step."""

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant
from lxml import etree

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import ADDL_EMAIL, CHANGE_POLL, EAI
from eppproxy.sandbox.reply import Reply
from tests.link import Proxy
from tests.sandbox.schema import validator
from tests.system.matrix import model
from tests.system.matrix.model import ADDRESSES, ALIAS, MALFORMED, Aids, View

REGISTRARS = ("ClientX", "ClientY")
HABITS = (
    {},
    {"id_case": "upper", "create_dates": "offset", "info_dates": "second"},
    {"redacts": True, "hangs_up_on_repeated_cl_trid": True},
)

aids = st.builds(Aids, st.booleans(), st.booleans())
keys = st.sampled_from(["one", "two"])
# Mostly the sponsor, and mostly sound addresses, or little would ever be written.
strangers = st.sampled_from([False] * 4 + [True])
addresses = st.sampled_from(ADDRESSES)
any_addresses = st.sampled_from(ADDRESSES * 3 + MALFORMED)
seconds = st.sampled_from((None, "") * 3 + ADDRESSES)
primaries = st.sampled_from([None, True, True, False])


def other_than(cl_id):
    return REGISTRARS[cl_id == REGISTRARS[0]]


def view_of(reply):
    return View(reply.email, reply.second, reply.primary)


class Watched(RuleBasedStateMachine):
    """A proxy whose every frame, to either side, must be valid and hold only what that side negotiated."""

    def __init__(self, registry):
        super().__init__()
        self.registry = registry
        self.validate = validator()
        self.proxy = None
        self.had_primary = False
        self.links = {}
        self.negotiated = {}

    def start(self, aids, dialects, habits):
        self.aids = aids
        self.proxy = Proxy(
            self.registry,
            habits=Habits(**habits),
            directory=Directory(model.DIRECTORY if aids.directory else {}),
            alias_domain=model.ALIAS_DOMAIN if aids.aliases else None,
        )
        for dialect in dialects:
            for cl_id in REGISTRARS:
                link = self.proxy.connect(dialect, cl_id, extensions=[CHANGE_POLL])
                self.links[dialect, cl_id] = link
                self.negotiated[link] = (
                    Reply(c.login(dialect=dialect)).extensions,
                    Reply(link.to_the_registry[0]).extensions,
                )

    def teardown(self):
        if self.proxy:
            self.proxy.close()

    @invariant()
    def each_side_gets_only_its_own_dialect(self):
        for link, (client_uris, registry_uris) in self.negotiated.items():
            self.inspect(link.to_the_client, link.dialect, client_uris)
            relayed = not {EAI, ADDL_EMAIL} & {*client_uris, *registry_uris}
            self.inspect(link.to_the_registry, self.registry, registry_uris, relayed)

    def inspect(self, frames, dialect, uris, relayed=False):
        """A legacy pair's commands are `relayed`, whatever their addresses."""
        while frames:
            frame = frames.pop()
            for element in self.validate(frame).iter():
                uri = etree.QName(element).namespace
                if uri in (EAI, ADDL_EMAIL):
                    assert uri in uris and dialect != "eai-15", frame.decode()
                elif EAI not in uris and not relayed:
                    assert (element.text or "").isascii(), frame.decode()

    def unaliased(self, view, value):
        """Check that an alias reaches the person, and put ALIAS in its place."""
        if not view.email.endswith(f"@{model.ALIAS_DOMAIN}") or view.email in value:
            return view
        assert self.proxy.resolve(view.email) == model.for_delivery(value.preferred)
        return view._replace(email=ALIAS)

    def check_what_the_registry_holds(self, key, value):
        held = self.proxy.registry.contact(key)
        if self.registry.startswith("eai"):
            assert held.email == value.preferred
            assert held.second == (value.other if self.registry == "eai-20" else None)
        else:
            second = None if self.registry == "legacy" else held.second or ""
            view = View(held.email, second, held.primary)
            assert self.unaliased(view, value) in self.views(value, self.registry)

    def views(self, value, dialect):
        return model.views(value, dialect, self.registry, self.aids, self.had_primary)
