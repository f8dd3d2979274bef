import pytest

from eppproxy.mail.dialects import ADDL_EMAIL_URI, EAI_URI
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.reply import Reply
from eppproxy.session.policy import Policy
from eppproxy.session.preview import preview
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy, connect

MIKE = "麥克風@example.com"


def test_every_greeting_gains_the_offer_once():
    link = Proxy(ADDL_EMAIL).open()

    for greeting in (link.greeting, link.send(commands.hello())):
        assert [uri for uri in greeting.extensions if ":epp:" in uri] == [ADDL_EMAIL_URI, EAI_URI]


@pytest.mark.parametrize(
    ("client", "registry", "uris"),
    [
        (ADDL_EMAIL, LEGACY, []),
        (LEGACY, EAI_15, [EAI_URI]),
        (LEGACY, ADDL_EMAIL, []),
        (LEGACY, BOTH, [EAI_URI]),
        (EAI_15, BOTH, [EAI_URI]),
        (EAI_20, ADDL_EMAIL, [ADDL_EMAIL_URI]),
        (ADDL_EMAIL, EAI_20, [EAI_URI]),
        (ADDL_EMAIL, BOTH, [ADDL_EMAIL_URI]),
        (BOTH, EAI_20, [EAI_URI]),
    ],
)
def test_the_login_names_what_the_proxy_will_speak(client, registry, uris):
    login = connect(client, registry).to_the_registry[0]

    assert Reply(login).extensions == uris
    assert (b"svcExtension" in login) == bool(uris)


def test_a_login_that_needs_no_change_is_relayed_byte_for_byte():
    link, login = Proxy(BOTH).open(), commands.login(dialect=BOTH) + b"\r\n"

    link.send(login)

    assert link.to_the_registry == [login]


def test_the_terms_count_only_if_the_login_succeeds():
    link = Proxy().open(ADDL_EMAIL)

    assert link.send(commands.login(password="wrong-pw", dialect=ADDL_EMAIL)).code == 2200
    assert link.create_contact("c01", "a@example.com", MIKE).code == 2002
    assert link.send(commands.login()).code == 1000
    assert link.send(commands.login("ClientY", dialect=ADDL_EMAIL)).code == 2002

    assert link.create_contact("c01", "a@example.com", MIKE).code == 2103
    assert link.session.cl_id == "ClientX"


def test_a_registry_that_would_ignore_the_extension_is_not_taken_to_speak_it():
    link = connect(ADDL_EMAIL, LEGACY, habits=Habits(ignores_extensions=True))

    link.create_contact("c01", "a@example.com", MIKE)

    assert link.contact_info("c01").second == MIKE


def test_a_client_with_both_uris_may_send_either_and_is_answered_in_addl_email():
    link = connect(BOTH, LEGACY)

    link.send(commands.create_contact("c01", MIKE, commands.second(EAI_20, "mike@example.com")))

    reply = link.contact_info("c01")
    assert (reply.email, reply.text("addlEmail:email"), reply.primary) == ("mike@example.com", MIKE, True)
    assert reply.text("eai:email") is None


def test_a_client_with_both_uris_reads_a_lone_address_that_has_no_stand_in():
    link = connect(BOTH, EAI_15)

    link.create_contact("c01", MIKE)

    reply = link.contact_info("c01")
    assert (reply.email, reply.text("addlEmail:email")) == (MIKE, "")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda login: login.replace(b"ClientX", b"ClientY"),
        lambda login: login.replace(b"</clID>", b"</clID><clID>ClientY</clID>"),
        lambda login: login.replace(b"ClientX", b"Client<!-- -->X"),
    ],
)
def test_a_certificate_logs_in_only_as_its_own_registrar(spoil):
    link = Proxy().open(identities={"ClientX"})

    assert link.send(spoil(commands.login())).code == 2200
    assert link.to_the_registry == []
    assert link.send(commands.login()).code == 1000


def test_the_third_failed_login_closes_the_session():
    link = Proxy().open()

    codes = [link.send(commands.login(password="wrong-pw")).code for _ in range(3)]

    assert (codes, link.closed) == ([2200, 2200, 2501], True)


def test_the_preview_says_what_would_be_translated():
    seen = preview(Proxy(EAI_20).registry.connect().greeting(), Policy("example"))

    assert seen.added == (ADDL_EMAIL_URI,)
    assert "Email addresses of eai-20 clients are relayed." in seen.notes
    assert "Email addresses of addlEmail clients are translated to and from eai-20." in seen.notes
