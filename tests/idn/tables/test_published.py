"""Tables as ICANN and registries publish them."""

import re

import pytest
import yaml

from eppproxy.idn.names import InvalidName, parse
from eppproxy.idn.tables import load_table
from tests.outside import shared

# ICANN's label for the rule "repeated-mark" is cut short, and is no Punycode at all.
UNDECODABLE = "xn--u8jwg7ba2436b0qmz"


@pytest.mark.parametrize(("tag", "counts"), [("ar", (3, 10)), ("de", (3, 5)), ("es", (5, 7)), ("ja", (5, 9))])
def test_icanns_labels_get_their_verdicts(tag, counts):
    table = load_table(shared(f"data/idn-tables/lgr/{tag}.xml"))
    labels = yaml.safe_load(shared(f"data/idn-tables/labels/{tag}.yaml").read_bytes())["testLabels"]

    assert (len(labels["allocatableLabels"]), len(labels["unallocatableLabels"])) == counts
    for entry in labels["allocatableLabels"]:
        # A variant is blocked only by its twin's registration. Submitted alone, it is a label like any other.
        for each in (entry, *entry["variants"]):
            assert table.judge(parse(each["label"]).u_label).admitted, each["label"]
    for label in labels["unallocatableLabels"]:
        if label == UNDECODABLE:
            with pytest.raises(InvalidName, match="Punycode"):
                parse(label)
        else:
            # Not through parse, which would refuse some before the table saw them.
            assert not table.judge(label[4:].encode().decode("punycode")).admitted, label


def test_the_japanese_rules_that_no_test_label_reaches():
    table = load_table(shared("data/idn-tables/lgr/ja.xml"))

    assert table.judge("人々のコーヒー").admitted
    assert '"repeated-mark"' in table.judge("人々々").reason
    assert table.judge("二〇").admitted


@pytest.mark.parametrize(
    ("name", "count", "outside"),
    [("rfc3743_jpan", 6571, "é"), ("rfc4290_de", 41, "é"), ("extended_latin", 131, "ß")],
)
def test_every_line_of_a_text_table_is_admitted(name, count, outside):
    path = shared(f"data/idn-tables/text/{name}.txt")
    listed = re.findall(r"^(?:U\+)?([0-9A-F]{4,5})\b", path.read_text("utf-8"), re.MULTILINE)
    table = load_table(path)

    assert len(listed) == count
    assert all(table.judge(chr(int(number, 16))).admitted for number in listed)
    assert not table.judge(outside).admitted
