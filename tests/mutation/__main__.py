"""Mutate what [tool.mutmut] names, and compare the survivors with survivors.txt."""

import argparse
import hashlib
import json
import multiprocessing
import pickle
import sys
from pathlib import Path

import pytest
from mutmut.configuration import config
from mutmut.utils.file_utils import walk_mutatable_files

from tests.mutation import accepted, mutants
from tests.mutation.trial import Trial

_KEPT = Path("mutants")
_KILLERS = _KEPT / "killers.json"
_PLAIN = ["--disable-plugin-autoload", "--assert=plain", "--capture=no"]
_PLAIN += ["-oaddopts=", "-pno:terminal", "-pno:logging", "-pno:warnings", "-pno:cacheprovider"]


def _mutants_of(path):
    recipe = b"".join(Path(each).read_bytes() for each in (path, mutants.__file__))
    recipe += repr((path, config().disable_mutation_types)).encode()
    kept = _KEPT / hashlib.sha256(recipe).hexdigest()
    if not kept.exists():
        kept.write_bytes(pickle.dumps(mutants.mutants_of(path)))
    return pickle.loads(kept.read_bytes())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("--survivors", action="store_true", help="take the last run's kills on trust")
    parser.add_argument("tests", nargs="*", help="in place of those in [tool.mutmut]")
    options = parser.parse_args()

    _KEPT.mkdir(exist_ok=True)
    with multiprocessing.get_context("fork").Pool() as pool:
        every = [each for some in pool.map(_mutants_of, sorted(walk_mutatable_files()), 1) for each in some]
    last = json.loads(_KILLERS.read_text()) if _KILLERS.exists() else {}
    trial = Trial([each for each in every if not (options.survivors and last.get(each.name))], last)
    tests = options.tests or config().pytest_add_cli_args_test_selection
    if pytest.main([*_PLAIN, *tests], plugins=[trial]) or trial.killers is None:
        return "The tests must pass before they are given mutants."
    killers = {each.name: trial.killers.get(each.name, last.get(each.name)) for each in every}
    _KILLERS.write_text(json.dumps(killers, indent=0))

    survivors = [name for name, killer in killers.items() if killer is None]
    complaints = accepted.complaints(survivors, accepted.reasons(accepted.LIST.read_text("utf-8")))
    counts = f"{len(every)} mutants: {len(every) - len(survivors)} killed, {len(survivors)} survive"
    print(*complaints, counts, sep="\n")
    return bool(complaints)


if __name__ == "__main__":
    sys.exit(main())
