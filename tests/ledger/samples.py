from eppproxy.sandbox.habits import Habits
from tests.link import ADDL_EMAIL, Proxy

MIKE, POST, BASE, NEW = "麥克風@example.com", "пошта@example.com", "mike@example.com", "new@example.com"
RELAY, VOICE = "relay.example.net", "+1.7035555555"


def with_contact(*habits, client=ADDL_EMAIL, addresses=(BASE, MIKE), ledger=(), **more):
    """ClientX's session with a legacy registry of these habits, once it has created c01."""
    proxy = Proxy(habits=Habits.named(*habits, **more), ledger=ledger, alias_domain=RELAY)
    link = proxy.connect(client)
    assert link.create_contact("c01", *addresses).code in (1000, 1001)
    return link


def other(link, cl_id="ClientY", client=None):
    return link.proxy.connect(client or link.dialect, cl_id)
