"""What every part of the benchmark shares: taking turns, filled stores, and the table of targets."""

import itertools
import random
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from benchmarks import canned, load
from benchmarks.load import Result, contact_id
from eppproxy.store.open import open_database
from eppproxy.store.records import Ending, Key, Record, Version
from eppproxy.store.sql import bulk
from eppproxy.store.whole import WholeObject

NAMES = ("example.com", "example.net")


class Run:
    def __init__(self, bench, options):
        self.bench, self.options = bench, options
        self.targets = []

    def interleaved(self, entries, count=32):
        """Measure each (candidate, work) in turn, round after round, and return each one's medians."""
        rounds = [
            [load.measure(self.bench, *entry, count, self.options.seconds) for entry in entries]
            for _ in range(self.options.rounds)
        ]
        return [Result.median(results) for results in zip(*rounds, strict=True)]

    def target(self, work, goal, measured, met):
        self.targets.append(f"| {work} | {goal} | {measured} | {'met' if met else '**missed**'} |")

    def filled(self, records, versions=0):
        """Return the URL of a SQLite store with this many contacts, each with so many versions in history."""
        url = f"sqlite:///{self.bench.folder}/filled-{records}-{versions}.db"
        if not Path(url.removeprefix("sqlite:///")).exists():
            database = open_database(url)
            with closing(database), closing(database.connect("bulk")) as connection, connection.writing():
                for first in range(0, records, 1000):
                    numbers = range(first, min(first + 1000, records))
                    bulk.put(connection, [_entry(number, versions) for number in numbers])
        return url


def any_of(records):
    return (contact_id(random.randrange(records)) for _ in itertools.count())


def restored(records):
    return load.info(any_of(records), restored=True)


def _entry(number, versions):
    id = contact_id(number)
    held = {"roid": f"{id}-REP", "created": canned.CREATED, "base": canned.BASE}
    held |= {"written": time.time(), "cl_trid": f"ABC-{number}", "sv_trid": f"{number}-XYZ"}
    record = Record(
        id, "ClientX", f"{number:032x}", **held, preferred=load.SECOND, other=canned.BASE, other_is_base=True
    )
    history = (
        Version(n, replace(record, stamp=f"{number:016x}{n:016x}-"), Ending.REPLACED, time.time())
        for n in range(1, versions + 1)
    )
    return Key.of("bench", "contact", id), WholeObject((record,), history=tuple(history))
