"""Random histories through the real session, in every pair of dialects, with no sockets.

Neither judge knows the proxy's rules: one is a sandbox native in the client's dialect, the other is
matrix/model.py. For a longer search, set EPPPROXY_EXAMPLES to the number of histories for each test.
"""

import os

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.link import DIALECTS
from tests.sandbox.schema import validator
from tests.system.matrix import model
from tests.system.matrix.model import Aids
from tests.system.matrix.turns import Turns
from tests.system.matrix.twins import Twins

EXAMPLES = int(os.environ.get("EPPPROXY_EXAMPLES", "6"))


def explore(machine, examples=EXAMPLES):
    validator()
    # Shrinking a history takes minutes, and thirty steps can be read as they are.
    limits = settings(
        max_examples=examples, stateful_step_count=30, phases=[Phase.generate], report_multiple_bugs=False
    )
    run_state_machine_as_test(machine, settings=limits)


@pytest.mark.parametrize("registry", DIALECTS)
@pytest.mark.parametrize("client", DIALECTS)
def test_client_cannot_tell_the_proxy_from_a_native_registry(client, registry):
    explore(lambda: Twins(client, registry))


@pytest.mark.parametrize("registry", DIALECTS)
def test_clients_of_different_dialects_take_turns(registry):
    explore(lambda: Turns(registry), 2 * EXAMPLES)


RARE_HISTORIES = {
    "a U-label gives way to its A-label": [
        ("eai-20", "eve@faß.de", None, None),
        ("addlEmail", None, "", None),
    ],
    "a new primary address above a hidden one": [
        ("eai-20", "eve@faß.de", model.UTF8[0], None),
        ("addlEmail", None, model.UTF8[2], True),
    ],
}


@pytest.mark.parametrize("history", RARE_HISTORIES.values(), ids=RARE_HISTORIES)
def test_turns_that_only_a_long_search_finds(history):
    for registry in DIALECTS:
        turns = Turns(registry)
        turns.log_in(Aids(directory=True, aliases=False), {})
        for turn in history:
            turns.write(*turn)


BROKEN_RULES = {
    "nothing is restored": ("ledger.restoring.same_object", False, lambda: Twins("addlEmail", "legacy")),
    "a placeholder": ("mail.standins.without_alias", "x@example.com", lambda: Twins("eai-15", "legacy")),
    "a leak": ("mail.standins.without_alias", "é@example.com", lambda: Turns("eai-20")),
    "the wrong address changes": ("mail.standins.stands_for_other", True, lambda: Turns("eai-20")),
}


@pytest.mark.parametrize(("name", "result", "machine"), BROKEN_RULES.values(), ids=BROKEN_RULES)
def test_the_judges_notice_a_broken_rule(monkeypatch, name, result, machine):
    monkeypatch.setattr(f"eppproxy.{name}", lambda *_: result)

    with pytest.raises(AssertionError):
        explore(machine, 100)
