"""Time loading an LGR and judging labels with it. Exits 1 if either misses its target.

Times are this process's CPU time, so other work on the machine disturbs them little.
"""

import argparse
import random
import statistics
import sys
import time
from functools import partial
from pathlib import Path

from lxml import etree

from eppproxy.idn.tables import TableError, load_table
from eppproxy.idna2008 import MAX_LABEL

JAPANESE = Path(__file__).resolve().parents[2] / "shared/data/idn-tables/lgr/ja.xml"
LOAD_TARGET_MS = 1000
JUDGE_TARGET_MS = 1
LABELS = 300


def cpu_ms(work, repeats=1):
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) * 1000 / repeats


def admitted_labels(table, alphabet, length):
    """Grow seeded random labels that the table admits: a refusal would stop early and flatter the result."""
    chance = random.Random(length)
    for _ in range(LABELS):
        label = ""
        for _ in range(length * 100):
            longer = label + chance.choice(alphabet)
            if len(longer) <= length and table.judge(longer).admitted:
                label = longer
            if len(label) == length:
                yield label
                break


def report(work, times, target):
    met = max(times) < target
    median, slowest = statistics.median(times), max(times)
    print(
        f"{work:<34}{len(times):>5}{median:>11.3f}{slowest:>11.3f}{target:>8}  {'met' if met else 'MISSED'}"
    )
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lgr", nargs="?", type=Path, default=JAPANESE, help="default: ICANN's Japanese LGR")
    path = parser.parse_args().lgr
    try:
        table = load_table(path)
        entries = etree.parse(path, etree.XMLParser(resolve_entities=False)).findall("{*}data/*")
    except (TableError, etree.XMLSyntaxError) as error:
        sys.exit(f"{path}: {error}. Give the path of an RFC 7940 LGR.")

    def alphabet(entries):
        points = (entry.get("cp", entry.get("first-cp")).split() for entry in entries)
        return ["".join(chr(int(point, 16)) for point in sequence) for sequence in points]

    plain = alphabet(entries)
    contextual = alphabet(entry for entry in entries if entry.get("when") or entry.get("not-when"))
    # As many draws from the entries with a context rule, which cost most, as from the whole repertoire.
    mixed = plain + contextual * (len(plain) // max(len(contextual), 1))

    print(f"{path.name}: {len(entries)} entries; CPU milliseconds")
    print(f"{'':<34}{'n':>5}{'median':>11}{'slowest':>11}{'target':>8}")
    met = [report("load", [cpu_ms(partial(load_table, path)) for _ in range(7)], LOAD_TARGET_MS)]
    for length in (10, MAX_LABEL):
        times = [cpu_ms(partial(table.judge, label), 20) for label in admitted_labels(table, mixed, length)]
        if not times:
            sys.exit(f"{path}: found no label of {length} code points that the table admits.")
        met.append(report(f"judge a label of {length} code points", times, JUDGE_TARGET_MS))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
