import pytest

from eppproxy.reconcile.listing import Listing
from eppproxy.sandbox import commands
from eppproxy.store.records import Intent, Key, Record
from eppproxy.store.serving.blocking import run
from tests.reconcile.site import A, B, Site, U, V

both_ways = pytest.mark.parametrize("source", [Site.asking, Site.listing])


def verdicts(findings):
    return {id: finding.verdict for id, finding in findings.items()}


def lived_in():
    site = Site()
    for id in ("same", "moved", "purged", "reused"):
        site.addl.create_contact(id, A, second=U)
        site.addl.contact_info(id)
    site.eai.create_contact("portal", V)
    site.registry.edit("contact", "moved", email=B)
    site.registry.edit("contact", "portal", email=B)
    site.registry.purge("contact", "purged")
    site.registry.purge("contact", "reused")
    connection = site.registry.connect()
    connection.handle(commands.login())
    connection.handle(commands.create_contact("reused", A))
    return site


@both_ways
def test_each_record_gets_its_verdict_and_nothing_changes(source):
    site = lived_in()
    before = site.everything()

    findings = site.audit(source(site))

    assert verdicts(findings) == {
        "same": "match",
        "moved": "changed",
        "portal": "hidden",
        "purged": "gone",
        "reused": "gone",
    }
    assert "hidden-base-changed" in findings["portal"].why
    assert site.everything() == before
    assert not site.updates()


@both_ways
def test_pruning_moves_only_what_is_gone_to_history(source):
    site = lived_in()

    site.audit(source(site), prune=True)

    assert [id for id in ("same", "moved", "portal", "purged", "reused") if not site.records(id)] == [
        "purged",
        "reused",
    ]
    assert site.endings("purged") == ["pruned"]
    assert run(site.store.history(Key.of("example", "contact", "purged")))[0].record.other == U


@both_ways
def test_an_alias_ends_only_once_nothing_holds_it(source):
    site = Site()
    site.eai.create_contact("one", U)
    site.eai.create_contact("two", U)
    alias = site.registry.contact("one").email

    site.eai.delete_contact("one")
    assert alias not in site.audit(source(site), prune=True)
    assert site.proxy.resolve(alias) == U

    site.eai.update_contact("two", email=A)
    assert site.audit(source(site))[alias].verdict == "unheld"
    assert site.proxy.resolve(alias) == U

    site.audit(source(site), prune=True)
    assert site.proxy.resolve(alias) is None


@pytest.mark.parametrize("source", [Site.listing, lambda site: site.asking(copies_contacts=True)])
def test_an_alias_in_a_copy_that_the_proxy_never_saw_keeps_forwarding(source):
    site = Site()
    site.eai.create_contact("c1", U)
    alias = site.registry.contact(site.registry.copy_contact("c1", "ClientY")).email
    site.eai.delete_contact("c1")

    site.audit(source(site), prune=True)

    assert site.proxy.resolve(alias) == U


@both_ways
def test_an_alias_that_waits_for_the_registrant_to_confirm_its_successor_keeps_forwarding(source):
    site = Site("confirms-email")
    site.eai.create_contact("c1", U)
    alias = site.registry.contact("c1").email
    site.eai.update_contact("c1", email=A)

    site.audit(source(site), prune=True)

    assert site.proxy.resolve(alias) == U


def test_a_mask_ends_no_alias():
    site = Site("masks-email")
    site.eai.create_contact("c1", U)

    site.audit(site.asking(), prune=True)

    assert site.records("c1")
    assert site.proxy.resolve(site.registry.contact("c1").email) == U


def test_a_list_without_addresses_ends_no_alias():
    site = Site()
    site.eai.create_contact("c1", U)
    alias = site.registry.contact("c1").email
    site.eai.delete_contact("c1")

    site.audit(Listing([("other", "", "")], site.listing().as_of), prune=True)

    assert site.proxy.resolve(alias) == U


@pytest.mark.parametrize("habits", [(), ("redacts",), ("refuses-info",)])
def test_what_another_registrar_cannot_see_is_unchecked(habits):
    site = Site(*habits)
    site.eai.create_contact("c1", U)

    assert verdicts(site.audit(site.asking("ClientY"), prune=True)) == {"c1": "unchecked"}
    assert site.records("c1")


def test_a_contact_that_a_lagging_replica_lacks_is_not_gone():
    site = Site("lags")
    site.addl.create_contact("c1", A, second=U)

    assert verdicts(site.audit(site.asking(), prune=True)) == {"c1": "unchecked"}
    assert site.records("c1")


@pytest.mark.parametrize(
    ("cl_id", "age", "verdict"),
    [("ClientX", 61, "gone"), ("ClientX", 0, "unchecked"), ("ClientY", 61, "unchecked")],
)
def test_with_no_check_only_the_author_believes_a_2303_and_not_at_once(cl_id, age, verdict):
    site = Site()
    site.addl.create_contact("c1", A, second=U)
    site.registry.purge("contact", "c1")
    site.intercept = lambda frame, answer: answer(frame.replace(b"<check>", b"<check><junk/>"))
    source = site.asking(cl_id)
    source.as_of += age

    assert verdicts(site.audit(source)) == {"c1": verdict}


def test_a_contact_made_after_the_list_is_not_gone_and_keeps_its_alias():
    site = Site()
    site.addl.create_contact("old", A)
    listing = site.listing()
    site.eai.create_contact("new", U)

    assert verdicts(site.audit(listing, prune=True)) == {"new": "unchecked"}
    assert site.eai.contact_info("new").email == U


@both_ways
def test_a_contact_made_again_between_the_verdict_and_the_pruning_is_kept(source):
    site = Site()
    site.addl.create_contact("other", A)
    site.eai.create_contact("c1", U)
    site.registry.purge("contact", "c1")

    site.audit(source(site), prune=True, between=lambda: site.eai.create_contact("c1", U))

    assert site.eai.contact_info("c1").email == U
    assert site.proxy.resolve(site.registry.contact("c1").email) == U


@both_ways
def test_a_write_with_an_unknown_outcome_is_left_alone(source):
    site = Site()
    site.eai.intercept = lambda frame, answer: None
    site.eai.create_contact("c1", U)
    before = site.everything()

    assert verdicts(site.audit(source(site), prune=True)) == {"c1": "unchecked"}
    assert site.everything() == before


def test_an_unproven_version_is_named_and_begins_to_age_when_pruned():
    site, key = Site(), Key.of("example", "contact", "c1")
    run(site.store.begin(key, Intent("t", "create", "c1", "ClientX", 0, Record("c1", "ClientX", other=U))))
    run(site.store.set_aside(key, ["t"]))

    assert verdicts(site.audit(site.listing(), prune=True)) == {"c1": "set-aside"}
    assert site.endings("c1") == ["pruned"]


def test_a_list_of_contacts_says_nothing_of_organisations():
    site = Site()
    site.addl.create_contact("c1", A)
    site.eai.send(commands.create_org("org1", U))

    assert verdicts(site.audit(site.listing(), prune=True)) == {"org1": "unchecked"}
    assert verdicts(site.audit(site.asking())) == {"org1": "match"}
    assert site.eai.send(commands.info("org", "org1")).email == U


@pytest.mark.parametrize("listed", ["00123AB", "123ab", "'00123ab", "CLIENTX:00123AB"])
def test_an_id_is_found_however_a_registry_or_a_spreadsheet_spells_it(listed):
    site = Site()
    site.addl.create_contact("00123ab", A, second=U)

    assert verdicts(site.audit(Listing([(listed, "", A)], site.listing().as_of))) == {"00123ab": "match"}


@pytest.mark.parametrize("mapping", ["fred", "ee", "ua", "lt", "pl"])
def test_it_asks_in_the_namespaces_of_the_registry(mapping):
    site = Site(mapping=mapping)
    kept, purged = (site.addl.create_contact(id, A, second=U).field("id") for id in ("kept", "purged"))
    site.registry.purge("contact", purged)

    assert verdicts(site.audit(site.asking())) == {kept: "match", purged: "gone"}
