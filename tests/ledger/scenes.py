"""Sessions brought to the state in which a test begins."""

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.store.serving.blocking import run
from tests.ledger.objects import at, response, scripted
from tests.ledger.samples import BASE, MIKE, NEW, POST, other
from tests.link import ADDL_EMAIL, Proxy, connect

QUEUED = 100
ALIASED = {"clID": "R-1", "crID": "R-1"}
GONE = response(code=2303)
TAKEN = response(
    '<chkData xmlns="urn:ietf:params:xml:ns:contact-1.0"><cd><id avail="0">c01</id></cd></chkData>'
)


def lost(link, *, applied, cl_id="ClientX"):
    return other(link, cl_id).cut_off(applied=applied)


def state(link, id="c01"):
    """The second address in each record, and the number of open intents."""
    stored = link.proxy.dossier(id)
    return [each.other for each in stored.records], len(stored.intents)


def polled(proxy, seen, queued=QUEUED):
    """ClientX reads a message about the contact."""
    date = "" if queued is None else f"<qDate>{at(queued)}</qDate>"
    link = scripted(proxy.connect(ADDL_EMAIL), response(seen, 1301, f'<msgQ count="1" id="1">{date}</msgQ>'))
    return link.send(commands.poll()).second, link.why


def notice(link, sv_trid, id='<id paResult="1">c01</id>', name="panData", uri="contact-1.0", date=None):
    trid = f"<paTRID><svTRID>{sv_trid}</svTRID></paTRID><paDate>{date or at()}</paDate>"
    data = f'<{name} xmlns="urn:ietf:params:xml:ns:{uri}">{id}{trid}</{name}>'
    assert scripted(link, response(data, 1301, '<msgQ count="1" id="1"/>')).send(commands.poll()).code == 1301
    return link.proxy.dossier("c01")


def pending(verb="update"):
    link = connect(ADDL_EMAIL, habits=Habits(pending={verb}))
    reply = link.create_contact("c01", BASE, MIKE)
    if verb != "create":
        reply = link.update_contact("c01", NEW, POST) if verb == "update" else link.delete_contact("c01")
    assert link.why == ("pending",)
    return link, reply.text("epp:svTRID"), reply


def created(id="c01", date=None, kind="contact"):
    uri = {"contact": "contact-1.0", "org": "epp:org-1.0"}[kind]
    content = (id and f"<id>{id}</id>") + ("" if date == "" else f"<crDate>{date or at()}</crDate>")
    return response(f'<creData xmlns="urn:ietf:params:xml:ns:{uri}">{content}</creData>')


def after_creating(id="c01", answer=None, base=BASE):
    """ClientX's session, once the registry has given that answer to a create with no second address."""
    link = scripted(Proxy().connect(ADDL_EMAIL), answer or created(id))
    link.create_contact(id, base)
    return link


def ids(link):
    login = run(link.proxy.store.logins("example")).get("ClientX")
    return set(login.ids) if login else set()
