import pytest

from eppproxy.reconcile.interface import Stopped
from eppproxy.sandbox import commands
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.link import ADDL_EMAIL, EAI_15, EAI_20
from tests.reconcile.site import A, B, Site, U, V


def outcomes(results):
    return {id: result.outcome for id, result in results.items()}


def shown(reply):
    return reply.email, reply.second, reply.primary


def three_contacts(gains, *habits):
    site = Site(*habits)
    site.addl.create_contact("second", A, second=U)
    site.addl.create_contact("primary", A, second=U, primary=True)
    site.eai.create_contact("aliased", U)
    site.registry.catch_up()
    site.registry.gain(gains)
    return site


@pytest.mark.parametrize("dialect", [ADDL_EMAIL, EAI_20])
def test_the_registry_then_shows_what_the_proxy_did(dialect):
    site = three_contacts(dialect)
    link, ids = site.proxy.connect(dialect), ("second", "primary", "aliased")
    through_the_proxy = [shown(link.contact_info(id)) for id in ids]

    results = site.hand_over()

    assert outcomes(results) == dict.fromkeys(ids, "moved")
    assert [shown(site.direct(id, dialect)) for id in ids] == through_the_proxy
    assert [shown(link.contact_info(id)) for id in ids] == through_the_proxy
    assert [(site.records(id), site.endings(id)) for id in ids] == [((), ["handed-over"])] * 3
    assert [id for id in ids if results[id].keeps_alias] == (["aliased"] if dialect == ADDL_EMAIL else [])
    assert site.hand_over() == {}


def test_an_alias_that_stays_the_base_address_survives_an_audit():
    site = three_contacts(ADDL_EMAIL)
    site.hand_over()

    site.audit(site.asking(), prune=True)

    assert site.proxy.resolve(site.registry.contact("aliased").email) == U


def test_addlemail_is_written_with_no_chg_so_a_registry_that_resets_has_nothing_to_reset():
    site = Site("resets-omitted")
    site.addl.create_contact("c1", A, second=U, hide_email=True)
    site.registry.gain(ADDL_EMAIL)

    assert outcomes(site.hand_over()) == {"c1": "moved"}
    assert b"chg" not in site.updates()[0]
    assert site.direct("c1", ADDL_EMAIL).attribute("contact:disclose", "flag") == "0"


def test_it_stops_at_an_update_that_changes_anything_else_and_says_what_that_was():
    site = Site("resets-omitted")
    for id in ("c1", "c2"):
        site.eai.create_contact(id, U, second=A, hide_email=True)
    site.registry.gain(EAI_20)

    with pytest.raises(Stopped, match=r"contact c1 changed more .* disclose was flag=0 email"):
        site.hand_over()

    assert len(site.updates()) == 1
    assert site.records("c1") and site.records("c2")


def test_a_password_that_changed_is_named_and_not_shown():
    site = three_contacts(ADDL_EMAIL)
    site.intercept = lambda frame, answer: answer(frame).replace(
        b"2fooBAR", b"2fooBAR" * (1 + len(site.updates()))
    )

    with pytest.raises(Stopped, match="authInfo changed") as caught:
        site.hand_over()

    assert "2fooBAR" not in str(caught.value)


def test_a_dry_run_writes_nothing_anywhere():
    site = three_contacts(ADDL_EMAIL)
    before = site.everything()

    assert set(outcomes(site.hand_over(dry_run=True)).values()) == {"moved"}
    assert not site.updates()
    assert site.everything() == before


@pytest.mark.parametrize("dialect", [ADDL_EMAIL, EAI_20])
@pytest.mark.parametrize("applied", [False, True])
@pytest.mark.parametrize("cut", [1, 2, 3])
def test_it_resumes_after_losing_the_connection_at_any_update(dialect, applied, cut):
    site = three_contacts(dialect)

    def intercept(frame, answer):
        if frame in site.updates()[cut - 1 :]:
            if applied:
                answer(frame)
            raise ConnectionError
        return answer(frame)

    site.intercept = intercept
    with pytest.raises(ConnectionError):
        site.hand_over()
    site.intercept = lambda frame, answer: answer(frame)

    assert list(outcomes(site.hand_over()).values()) == ["held" if applied else "moved"] + ["moved"] * (
        3 - cut
    )
    for id in ("second", "primary", "aliased"):
        assert U in shown(site.direct(id, dialect))
        assert not site.records(id)


def test_it_waits_for_a_lagging_replica():
    site = three_contacts(ADDL_EMAIL, "lags")
    site.on_sleep = lambda seconds: site.registry.catch_up()

    assert set(outcomes(site.hand_over()).values()) == {"moved"}
    assert len(site.updates()) == 3


def test_a_registry_that_lists_the_extension_and_drops_it_costs_no_record():
    site = three_contacts(ADDL_EMAIL)
    site.intercept = lambda frame, answer: answer(commands.poll() if b"<update>" in frame else frame)

    with pytest.raises(Stopped, match="did not show it within 2 seconds"):
        site.hand_over()

    assert len(site.updates()) == 1
    assert all(site.records(id) for id in ("second", "primary", "aliased"))


def test_it_names_what_it_cannot_move_and_moves_the_rest():
    site = Site("open-info")
    for id in ("fine", "locked", "purged", "theirs"):
        site.addl.create_contact(id, A, second=U)
    site.eai.create_contact("two-wide", U, second=V)
    site.eai.create_contact("portal", U)
    site.addl.update_contact("locked", add=["clientUpdateProhibited"])
    site.registry.edit("contact", "portal", email=B)
    site.registry.purge("contact", "purged")
    site.registry.move("contact", "theirs", "ClientY")
    site.eai.intercept = lambda frame, answer: answer(frame) and None
    site.eai.create_contact("unsure", U)
    site.registry.gain(ADDL_EMAIL)

    results = site.hand_over()

    for id, outcome, why in [
        ("fine", "moved", ""),
        ("locked", "failed", "clientUpdateProhibited"),
        ("two-wide", "failed", "addlEmail cannot hold"),
        ("unsure", "failed", "not known yet"),
        ("portal", "left", "hidden-base-changed"),
        ("purged", "left", "2303"),
        ("theirs", "left", "ClientY"),
    ]:
        assert (results[id].outcome, why in results[id].why) == (outcome, True), results[id]
        assert bool(run(site.store.load(Key.of("example", "contact", id)))) == (id != "fine")
    assert len(site.updates()) == 1
    assert outcomes(site.hand_over("ClientY"))["theirs"] == "moved"


def test_a_value_of_the_registry_s_own_is_never_overwritten():
    site = Site()
    site.addl.create_contact("c1", A, second=U)
    site.registry.gain(ADDL_EMAIL)
    connection = site.registry.connect()
    connection.handle(commands.login(dialect=ADDL_EMAIL))
    connection.handle(commands.update("contact", "c1", commands.second(ADDL_EMAIL, V)))

    assert outcomes(site.hand_over()) == {"c1": "left"}
    assert site.direct("c1", ADDL_EMAIL).second == V


def test_eai_15_takes_a_lone_address_and_leaves_a_pair():
    site = three_contacts(EAI_15)
    site.speak_draft(15)

    assert outcomes(site.hand_over()) == {"aliased": "moved", "primary": "failed", "second": "failed"}
    assert site.registry.contact("aliased").email == U


@pytest.mark.parametrize(("dialect", "outcome"), [(EAI_20, "moved"), (ADDL_EMAIL, "failed")])
def test_an_organisation_needs_eai(dialect, outcome):
    site = Site()
    site.eai.send(commands.create_org("org1", U))
    site.registry.gain(dialect)

    assert outcomes(site.hand_over()) == {"org1": outcome}
    assert (site.registry.org("org1").email == U) == (outcome == "moved")


@pytest.mark.parametrize("written", [True, False])
def test_a_mask_is_never_written_as_an_address(written):
    site = Site("masks-email")
    site.addl.create_contact("c1", A, **({"second": U, "primary": True} if written else {}))
    if not written:
        site.addl.update_contact("c1", second=U, primary=True)
    site.registry.gain(EAI_20)

    assert outcomes(site.hand_over()) == {"c1": "failed"}
    assert not site.updates()


def test_a_base_address_that_was_only_read_moves_once_another_shows_that_there_is_no_mask():
    site = Site()
    for id, base in (("c1", A), ("c2", B)):
        site.addl.create_contact(id, base)
        site.addl.update_contact(id, second=U, primary=True)
    site.registry.gain(EAI_20)

    assert outcomes(site.hand_over()) == {"c1": "moved", "c2": "moved"}
    assert shown(site.direct("c1", EAI_20)) == (U, A, False)


def test_a_sponsor_that_goes_by_another_id_is_recognised():
    site = three_contacts(ADDL_EMAIL, "sponsor-ids")

    assert set(outcomes(site.hand_over()).values()) == {"left"}
    assert set(outcomes(site.hand_over(other_ids=["R-ClientX"])).values()) == {"moved"}


def test_commands_are_paced():
    site, pauses = three_contacts(ADDL_EMAIL), []
    site.on_sleep = pauses.append

    site.hand_over(rate=0.001)

    assert len(pauses) == len(site.sent) - 1
    assert all(900 < pause <= 1000 for pause in pauses)
