"""What the proxy refuses for the registry: the code, the cause in the log, and what is echoed."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import Xml
from tests.ledger.samples import BASE, MIKE, POST, RELAY
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy, connect

URIS = {"addlEmail": "urn:ietf:params:xml:ns:epp:addlEmail-1.0", "eai": "urn:ietf:params:xml:ns:epp:eai-1.0"}
EMAIL = f"<email>{MIKE}</email>"


def element(content, prefix="addlEmail", name=None):
    return Xml(f'<{name or prefix} xmlns="{URIS[prefix]}">{content}</{name or prefix}>')


def create(*extensions, email=BASE):
    return commands.create_contact("c01", email, *extensions)


def flagged(flag, address=MIKE, prefix="addlEmail"):
    return create(element(f'<email primary="{flag}">{address}</email>', prefix))


NOT_ECHOED = [
    (EAI_20, create(element(EMAIL)), 2103, "not-negotiated"),
    (ADDL_EMAIL, create(element(MIKE, name="other")), 2001, "malformed-extension"),
    (ADDL_EMAIL, create(element(MIKE)), 2001, "malformed-extension"),
    (ADDL_EMAIL, create(element(MIKE + EMAIL * 2)), 2001, "malformed-extension"),
    (ADDL_EMAIL, create(element(f"<email>{MIKE}<b/></email>")), 2001, "malformed-extension"),
    (ADDL_EMAIL, commands.create_domain("a.example", element(MIKE)), 2201, "no-second-address"),
    (
        ADDL_EMAIL,
        commands.extend(commands.info("contact", "c01"), element(MIKE)),
        2102,
        "misplaced-extension",
    ),
    (ADDL_EMAIL, create(email=MIKE), 2005, "not-ascii"),
]
ECHOED = [
    (ADDL_EMAIL, create(element(f'<email lang="en">{MIKE}</email>')), 2001, "malformed-extension", MIKE),
    (EAI_20, flagged("true", prefix="eai"), 2001, "malformed-extension", MIKE),
    (ADDL_EMAIL, flagged("yes"), 2005, "bad-primary", MIKE),
    (ADDL_EMAIL, flagged("true", ""), 2005, "bad-primary", ""),
    (ADDL_EMAIL, create(element("<email>nobody</email>")), 2005, "invalid-address", "nobody"),
    (EAI_15, create(email="☃@example.com"), 2306, "outside-uax31", "☃@example.com"),
    (EAI_15, create(email=MIKE), 2306, "no-stand-in", MIKE),
    (EAI_20, create(commands.second(EAI_20, POST), email=MIKE), 2306, "no-stand-in", MIKE),
    (ADDL_EMAIL, create(element(EMAIL), email=""), 2003, "no-base-address", ""),
    (BOTH, create(element(EMAIL), commands.second(EAI_20, POST)), 2306, "two-second-addresses", POST),
]


@pytest.mark.parametrize(
    ("client", "frame", "code", "cause", "echo"),
    [*((*each, "") for each in NOT_ECHOED), *ECHOED],
    ids=[each[3] for each in (*NOT_ECHOED, *ECHOED)],
)
def test_a_refusal_is_logged_by_its_cause_and_echoes_only_the_address_at_fault(
    client, frame, code, cause, echo
):
    link = connect(client)

    reply = link.send(frame)

    assert (reply.code, link.why, link.verbs) == (code, (cause,), [])
    assert reply.reason and "None" not in reply.reason and reply.text("epp:value/*") == echo


@pytest.mark.parametrize(("flag", "primary"), [("1", True), (" true ", True), ("0", False)])
def test_the_primary_attribute_is_any_xml_boolean(flag, primary):
    link = connect(ADDL_EMAIL)

    assert link.send(flagged(flag)).code == 1000

    assert link.contact_info("c01").primary is primary


@pytest.mark.parametrize(
    ("dialect", "frame"),
    [
        (ADDL_EMAIL, create(element(MIKE, name="other"))),
        (ADDL_EMAIL, flagged("yes")),
        (EAI_20, create(email="☃@example.com")),
    ],
    ids=["element", "flag", "address"],
)
def test_a_registry_that_speaks_the_dialect_judges_for_itself(dialect, frame):
    link = connect(dialect, dialect)

    link.send(frame)

    assert link.to_the_registry[-1] == frame


def test_an_element_that_was_not_negotiated_is_refused_behind_one_that_was():
    link = connect(ADDL_EMAIL, ADDL_EMAIL)

    assert link.send(create(element(EMAIL), commands.second(EAI_20, MIKE))).code == 2103 and not link.verbs


def test_the_cure_is_one_that_the_clients_dialect_has():
    def reason(client, registry):
        return connect(client, registry).create_contact("c01", MIKE).reason

    with_element, without = reason(ADDL_EMAIL, LEGACY), reason(LEGACY, EAI_15)

    assert "A-labels" in with_element and "extension" in with_element and "extension" not in without
    assert "second" in reason(EAI_20, LEGACY) and "second" not in reason(EAI_15, LEGACY)


def test_a_comma_is_part_of_an_address_where_the_registry_has_no_lists():
    link, quoted = (
        connect(EAI_20, ADDL_EMAIL, local_part="rfc6531", alias_domain=RELAY),
        '"麥,克"@example.com',
    )

    assert link.create_contact("c01", quoted).code == 1000

    held = link.registry.contact("c01")
    assert (link.proxy.resolve(held.email), held.second) == (quoted, quoted)
    assert link.proxy.connect(ADDL_EMAIL).contact_info("c01").second == quoted


def test_what_is_no_address_gets_no_alias():
    proxy = Proxy(EAI_15, alias_domain=RELAY)
    proxy.connect(EAI_15).create_contact("c01", MIKE)
    proxy.registry.contact("c01").email = "麥克風"
    link = proxy.connect(LEGACY)

    assert (link.contact_info("c01").code, link.why) == (2308, ("no-stand-in",))


def test_an_update_that_would_lose_an_address_says_so():
    proxy = Proxy(alias_domain=RELAY)
    proxy.connect(EAI_20).create_contact("c01", MIKE, POST)
    link = proxy.connect(ADDL_EMAIL)

    reply = link.update_contact("c01", second=BASE)

    assert (reply.code, link.why, reply.text("epp:value/*")) == (2306, ("would-lose-address",), BASE)
    assert reply.reason


def test_an_aware_clients_update_that_repeats_its_address_is_not_sent():
    link, element = connect(ADDL_EMAIL), f"<contact:email>{BASE}</contact:email>".encode()

    reply = link.send(commands.update("contact", "c01", email=BASE).replace(element, element * 2))

    assert reply.code >= 2000 and link.verbs == []
