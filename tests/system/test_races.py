"""Two instances on one store, and two registrars on one object."""

from dataclasses import replace

from eppproxy.sandbox import commands
from eppproxy.sandbox.commands import second, update
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.rig import PATIENCE
from tests.store.databases import postgres, postgresql, sqlite
from tests.system.stage import new_stage, stage, steps_of
from tests.system.writes import (
    BASE_ONLY,
    BOTH,
    NEW,
    NEW_BASE,
    SECOND_AND_VOICE,
    SECOND_ONLY,
    View,
    Write,
    create,
    view,
)

__all__ = ["new_stage", "postgres", "postgresql", "sqlite", "stage"]


def test_two_instances_lose_neither_update(stage):
    there = stage.log_in(proxy=stage.serve())

    # Each way round, the other instance's update arrives at every step of this one's.
    pairs = [(SECOND_ONLY, BASE_ONLY), (SECOND_AND_VOICE, BASE_ONLY)]
    for number, (mine, theirs) in enumerate(pairs + [pair[::-1] for pair in pairs]):
        for step in (step for step in steps_of(mine) if step in ("reading", "late", "applied")):
            case = stage.prepare(mine, step, f"{step}{number}")
            case.start()
            assert case.reached.wait(PATIENCE)
            del stage.cases[case.id]
            there.send(theirs.frame(case.id))
            stage.catch_up(stage.log_in())
            case.released.set()

            assert (case.client.receive().code, there.receive().code) == (1000, 1000)
            assert view(there, "contact", case.id) == view(case.client, "contact", case.id)
            assert view(there, "contact", case.id) == View(NEW_BASE, NEW), case

    # And as fast as they can.
    here = stage.log_in()
    for number in range(25):
        wanted = View(f"base{number}@example.com", f"é{number}@example.com")
        here.send(update("contact", case.id, email=wanted.email))
        there.send(update("contact", case.id, second("addlEmail", wanted.second)))

        assert (here.receive().code, there.receive().code) == (1000, 1000)
        assert view(here, "contact", case.id) == wanted

    # One that dies with the lock holds nobody up, and what the registry did for it still counts.
    case = stage.prepare(SECOND_AND_VOICE, "applied", "killed")
    case.start()
    assert case.reached.wait(PATIENCE)
    del stage.cases[case.id]
    there.send(BASE_ONLY.frame(case.id))
    stage.proxy.kill()
    case.released.set()

    assert there.receive().code == 1000
    assert view(there, "contact", case.id) == View(NEW_BASE, NEW)


def test_another_registrar_can_neither_stall_an_object_nor_plant_a_value_in_it(stage):
    registry, store = stage.registry, stage.database.open()
    registry.habits.open_info = registry.habits.instant_transfers = True
    x, y = stage.log_in(), stage.log_in(cl_id="ClientY")

    def transfer(client, kind, id):
        assert client.ask(commands.transfer(kind, id)).code == 1000

    def refused_unheard(cl_id, name, write):
        """The registry refuses, and the connection ends before it can say so."""
        case = stage.prepare(Write("", None, None, write.kind), "applied", name, cl_id)
        case.write = write
        assert x.ask(create(write.kind, "addlEmail", case.id, write.before)).code == 1000
        case.start()
        assert case.reached.wait(PATIENCE) and case.verdict >= 2000, case
        del stage.cases[case.id]
        return case

    def recreate(kind, value):
        return lambda id: create(kind, "addlEmail", id, value)

    table = View(table="chosen")
    cases = [
        refused_unheard("ClientY", "update", SECOND_AND_VOICE),
        refused_unheard("ClientY", "delete", Write("delete", BOTH, None)),
        refused_unheard(
            "ClientY", "create", Write("create", BOTH, None, command=recreate("contact", SECOND_ONLY.after))
        ),
        refused_unheard(
            "ClientY",
            "idn",
            Write("idn", table, None, "domain", command=recreate("domain", View(table="first"))),
        ),
        refused_unheard("ClientX", "sponsor", replace(SECOND_AND_VOICE, verdict="refused")),
    ]
    stalled = refused_unheard("ClientY", "stalled", SECOND_AND_VOICE)

    # ClientY's write is in flight, and stays so.
    assert x.ask(BASE_ONLY.frame(stalled.id)).code == 1000
    assert view(x, "contact", stalled.id) == BASE_ONLY.after

    stage.upstream.hang_up()
    for case in (*cases, stalled):
        case.hear()
        case.released.set()
        assert case.answer is None
        assert run(store.load(Key.of("main", case.write.kind, case.id))).intents, case
    x, y = stage.log_in(), stage.log_in(cl_id="ClientY")

    for case in cases:
        kind, before = case.write.kind, case.write.before
        for sponsor in (y, x):
            transfer(sponsor, kind, case.id)
            assert view(sponsor, kind, case.id) == before, case
            # An update of something else moves upDate and upID, as the refused one would have.
            assert sponsor.ask(update(kind, case.id, auth_info=commands.AUTH_INFO)).code == 1000
            assert view(sponsor, kind, case.id) == before, case
