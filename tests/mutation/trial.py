"""A pytest plugin that finds a test to kill each mutant.

`mutmut run` starts pytest for each mutant, and gives each survivor every test that calls its function,
which takes hours here. So a test is run with many mutants at once, and only one that fails is run again,
with half of them. A kill is always confirmed with the mutant alone.
"""

import gc
import multiprocessing
import signal
import sys
import time
from collections import defaultdict
from itertools import zip_longest

import pytest

from tests.mutation.mutants import switched_on

_ALIVE = -1
_SECONDS = 20
_trial = None


def _work(job):
    method, *arguments = job
    return getattr(_trial, method)(*arguments)


class Trial:
    """`likely` names, for some mutants, the test that killed them last time."""

    def __init__(self, mutants, likely):
        self._mutants, self._likely = mutants, likely
        self._killers = multiprocessing.RawArray("i", [_ALIVE] * len(mutants))
        self._on_line = defaultdict(list)
        for number, mutant in enumerate(mutants):
            for line in mutant.lines:
                self._on_line[mutant.module, line].append(number)
        self._modules = {mutant.module for mutant in mutants}
        self._tests, self._error = [], None
        self.killers = None
        """By mutant's name, a test or None."""

    def pytest_runtestloop(self, session):
        global _trial
        if session.testsfailed:
            raise session.Failed("the tests could not be collected")
        _trial = self
        self._tests = [each for each in session.items if not hasattr(each.function, "hypothesis")]
        gc.freeze()
        with multiprocessing.get_context("fork").Pool() as pool:
            reach = self._map(pool, "_reach", [(test,) for test in range(len(self._tests))])
            fastest_first = [(test, numbers) for _, test, numbers in sorted(reach)]
            self._map(pool, "_try_each", self._first_tries(fastest_first))
            # One mutant can hide another, until it is killed itself.
            alive = None
            while alive != (alive := self._killers[:].count(_ALIVE)):
                self._map(pool, "_try_together", fastest_first)
        self.killers = {
            mutant.name: None if test == _ALIVE else self._tests[test].nodeid
            for mutant, test in zip(self._mutants, self._killers, strict=True)
        }
        return True

    def _map(self, pool, method, jobs):
        results = []
        for result in pool.imap_unordered(_work, [(method, *job) for job in jobs]):
            results.append(result)
            alive = self._killers[:].count(_ALIVE)
            if (done := len(results) == len(jobs)) or sys.stderr.isatty():
                progress = f"{len(results)} of {len(jobs)} tests, {alive} mutants alive "
                print(progress, end="\n" if done else "\r", file=sys.stderr)
        return results

    def _first_tries(self, fastest_first):
        """Most mutants die at once, and are not worth a search. Give each its likeliest test."""
        chosen = {}
        for test, numbers in fastest_first:
            for number in numbers:
                if (
                    number not in chosen
                    or self._likely.get(self._mutants[number].name) == self._tests[test].nodeid
                ):
                    chosen[number] = test
        tries = defaultdict(list)
        for number, test in chosen.items():
            tries[test].append(number)
        return list(tries.items())

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        """Take the failure from pytest, which would spend longer on describing it than on the test."""
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            self._error, call.excinfo = call.excinfo.value, None

    def pytest_runtest_call(self):
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hangs"))
        signal.alarm(_SECONDS)

    def _fails(self, test, numbers=()):
        item, self._error = self._tests[test], None
        with switched_on([self._mutants[number] for number in numbers]):
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        signal.alarm(0)
        return self._error is not None

    def _must_pass(self, test):
        if self._fails(test):
            raise RuntimeError(f"{self._tests[test].nodeid} fails with no mutant: {self._error!r}")

    def _try_each(self, test, numbers):
        for number in numbers:
            self._search(test, [number])
        self._must_pass(test)

    def _try_together(self, test, numbers):
        by_function = defaultdict(list)
        for number in numbers:
            if self._killers[number] == _ALIVE:
                by_function[self._mutants[number][:2]].append(number)
        for group in zip_longest(*by_function.values()):
            self._search(test, [n for n in group if n is not None and self._killers[n] == _ALIVE])
        if test in self._killers:
            self._must_pass(test)

    def _search(self, test, numbers, *, suspect=False):
        """Return whether the test fails with these mutants. `suspect` says that it is known to."""
        if not numbers or not ((suspect and len(numbers) > 1) or self._fails(test, numbers)):
            return False
        if len(numbers) == 1:
            self._killers[numbers[0]] = test
        else:
            half = len(numbers) // 2
            self._search(test, numbers[half:], suspect=not self._search(test, numbers[:half]))
        return True

    def _reach(self, test):
        """Return a test's cost, with the test and the mutants whose lines it runs."""
        lines, start = set(), time.process_time()

        def note(frame, event, argument):
            lines.add((frame.f_globals["__name__"], frame.f_lineno))
            return note

        sys.settrace(lambda frame, *_: note if frame.f_globals.get("__name__") in self._modules else None)
        try:
            self._must_pass(test)
        finally:
            sys.settrace(None)
        numbers = {number for line in lines for number in self._on_line.get(line, ())}
        return time.process_time() - start, test, sorted(numbers)
