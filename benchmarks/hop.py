"""What the extra hop costs, beside HAProxy and stunnel. Run it with `make bench`; it prints Markdown."""

import argparse
import random
import resource
import sys
import tempfile
from pathlib import Path

from benchmarks.candidates import Bench
from benchmarks.comparison import compare, create, logins
from benchmarks.growth import history, idle, mixed, records, size
from benchmarks.reloads import reloads
from benchmarks.run import Run

LAST_RELEASE = "3a470c4"
PARTS = {
    part.__name__: part for part in (compare, logins, create, reloads, history, idle, records, size, mixed)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--baseline", default=LAST_RELEASE, help="the commit that stands for the last release"
    )
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seconds", type=float, default=1, help="of each measurement")
    parser.add_argument("--sessions", type=int, default=5000)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--minutes", type=float, default=10, help="of the mixed run")
    parser.add_argument("--chart", type=Path, help="draw the comparison into this file")
    options = parser.parse_args()
    random.seed(0)
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    targets = []
    for part in options.only:
        print(f"measuring: {part}", file=sys.stderr, flush=True)
        # /tmp may be in memory, where a sync costs nothing.
        with (
            tempfile.TemporaryDirectory(dir="/var/tmp") as folder,
            Bench(Path(folder), options.baseline) as bench,
        ):
            run = Run(bench, options)
            PARTS[part](run)
            targets += run.targets
    print("\n| work | target | measured | |\n|---|---|---|---|", *targets, sep="\n")


if __name__ == "__main__":
    main()
