import pytest

from tests.mutation.accepted import LIST, complaints, reasons


def test_a_reason_covers_the_mutants_below_it():
    text = "# A comment.\n\nIt is\nthe same.\n    a\n    b\n\nAnother.\n    c\n"

    assert reasons(text) == {"a": "It is the same.", "b": "It is the same.", "c": "Another."}
    assert reasons(LIST.read_text("utf-8"))


@pytest.mark.parametrize("text", ["    a", "One.\n    a\n\nTwo.\n    a"])
def test_a_mutant_has_exactly_one_reason(text):
    with pytest.raises(ValueError, match="one reason for a"):
        reasons(text)


def test_both_a_new_survivor_and_one_that_is_gone_are_complained_of():
    new, gone = complaints(["kept", "new"], {"kept": "why", "gone": "why"})

    assert new.endswith(": new") and gone.endswith(": gone")
