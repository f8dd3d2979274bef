"""Random histories at a registry with random habits, judged by a native registry with the same habits.

The sponsor must read what it would there, no stranger may see more, and every acknowledged address must be in
the store or its history. For a longer search, set EPPPROXY_EXAMPLES to the number of histories for each test.
"""

import os
from itertools import cycle, islice

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from eppproxy.epp import mappings
from eppproxy.idn import dialects
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.markup import IDN_DIALECTS
from tests.link import Proxy
from tests.system.matrix.events import Events
from tests.system.matrix.habitual import Habitual
from tests.system.matrix.model import View
from tests.system.matrix.world import World

EXAMPLES = int(os.environ.get("EPPPROXY_EXAMPLES", "2"))
# The proxy's own tables, so that a new row is tried without a change here.
MAPPING_ROWS = dict.fromkeys(("ietf", *(row.name for row in mappings.MAPPINGS), *MAPPINGS))
IDN_ROWS = dict.fromkeys(("none", *(row.name for row in dialects.DIALECTS), *IDN_DIALECTS))
ROWS = list(islice(zip(cycle(MAPPING_ROWS), cycle(IDN_ROWS)), max(len(MAPPING_ROWS), len(IDN_ROWS))))


def explore(mapping, idn, examples):
    @seed(f"{mapping} {idn} {examples}")
    class Machine(Habitual):
        row = mapping, idn

    limits = settings(
        max_examples=examples, stateful_step_count=30, phases=[Phase.generate], report_multiple_bugs=False
    )
    run_state_machine_as_test(Machine, settings=limits)


def test_a_registry_with_habits_loses_nothing_and_leaks_nothing():
    explore("ietf", "none", 10 * EXAMPLES)


@pytest.mark.parametrize(("mapping", "idn"), ROWS)
def test_nor_does_one_of_any_mapping_and_idn_dialect(mapping, idn):
    explore(mapping, idn, EXAMPLES)


BROKEN_RULES = {
    "nothing is restored": ("ledger.restoring.same_object", False, "the sponsor reads"),
    "everyone may see a record": ("ledger.restoring.may_see", True, "a stranger sees"),
    "the registry is sent an empty update": ("ledger.answering.has_nothing_left", False, "the codes differ"),
}


@pytest.mark.parametrize(("name", "result", "complaint"), BROKEN_RULES.values(), ids=BROKEN_RULES)
def test_the_judge_notices_a_broken_rule(monkeypatch, name, result, complaint):
    monkeypatch.setattr(f"eppproxy.{name}", lambda *_: result)

    with pytest.raises(AssertionError, match=complaint):
        play_a_short_history()


def test_it_notices_an_address_that_neither_the_store_nor_its_history_has(monkeypatch):
    play_a_short_history()

    async def no_history(*_):
        return []

    monkeypatch.setattr(type(Proxy().store), "history", no_history)

    with pytest.raises(AssertionError, match="neither the store nor its history"):
        play_a_short_history()


def play_a_short_history():
    judge = Events(World("addlEmail", "legacy", {"redacts"}, True, "ietf", "none"))
    key = judge.create("ClientX", "Con-1", View("a@example.com", "é@example.com"), private=True)
    judge.sponsor_reads(key)
    judge.update("ClientX", key, key, View(None, "ö@example.com"), voice=None)
    judge.finish()
