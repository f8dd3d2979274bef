"""The public test sets. docs/addresses.md gives the reason for each disagreement pinned here."""

import json
from collections import Counter

import pytest
from lxml import etree

from eppproxy.mail.address import AddressError, outside_uax31, validate
from tests.outside import shared

OTHER_DOTS = "\u3002\uff0e\uff61"


def refusal(address):
    try:
        validate(address)
    except AddressError as error:
        return str(error)
    return None


def disagreements(cases):
    """Count the cases that we judge otherwise than the set does, by kind."""
    kinds = Counter()
    for address, valid in cases:
        reason = refusal(address)
        if (reason is None) == valid:
            continue
        if reason is None:
            kinds[f"accepted {address!a}"] += 1
        elif any(dot in address for dot in OTHER_DOTS):
            assert refusal(address.translate(dict.fromkeys(map(ord, OTHER_DOTS), "."))) is None
            kinds["other dot"] += 1
        else:
            kinds[next((kind for kind in ("Form C", "at most 64") if kind in reason), reason)] += 1
    return kinds


def test_uasg():
    entries = json.loads(shared("data/email/uasg/eai-addresses.json").read_bytes())
    cases = [(entry["address"], entry["valid"]) for entry in entries]

    assert len(cases) == 88
    assert disagreements(cases) == {"other dot": 1, "Form C": 1, "at most 64": 1}
    assert [found for address, valid in cases if valid and (found := outside_uax31(address))] == ["\u0f0b"]


def test_isemail():
    # The other categories are errors, or forms that RFC 5322 allows in a header and SMTP does not.
    usable_in_smtp = {"ISEMAIL_VALID_CATEGORY", "ISEMAIL_DNSWARN", "ISEMAIL_RFC5321"}
    controls = {0x2400 + code: code for code in range(32)}
    cases = [
        (test.findtext("address").translate(controls), test.findtext("category") in usable_in_smtp)
        for test in etree.parse(shared("data/email/isemail/tests.xml")).iter("test")
    ]

    assert Counter(valid for _, valid in cases) == {True: 38, False: 126}
    assert disagreements(cases) == {}


@pytest.mark.parametrize(
    ("name", "prefix", "count", "expected"),
    [
        ("email", "", 21, {}),
        ("idn-email", "", 12, {"Form C": 1}),
        ("hostname", "a@", 58, {}),
        ("idn-hostname", "a@", 84, {"other dot": 6}),
    ],
)
def test_json_schema(name, prefix, count, expected):
    groups = json.loads(shared(f"data/email/json-schema/{name}.json").read_bytes())
    tests = [test for group in groups for test in group["tests"] if isinstance(test["data"], str)]
    cases = [(prefix + test["data"], test["valid"]) for test in tests]

    assert len(cases) == count
    assert disagreements(cases) == expected
