"""What a SIGHUP costs when the tables and the directory have not changed."""

import itertools
import json
import shutil
import signal
import sys
import time
from statistics import median

from tests.outside import SHARED

LGRS = SHARED / "data/idn-tables/lgr"


def reloads(run):
    folder = run.bench.folder
    rows = (f"用戶{number}@example.com,user{number}@example.com\n" for number in range(100_000))
    (folder / "directory.csv").write_text("address,ascii\n" + "".join(rows), encoding="utf-8")
    _measure(run, "a directory of 100,000 rows", {"email": {"directory": "directory.csv"}})

    if not (sources := sorted(LGRS.glob("*.xml"))):
        print(f"no LGRs in {LGRS}, so their reload is not measured", file=sys.stderr)
        return
    tables = {f"t{number}": f"t{number}.xml" for number in range(59)}
    for name, source in zip(tables.values(), itertools.cycle(sources)):
        shutil.copy(source, folder / name)
    _measure(run, "59 LGRs", {"idn": {"tables": tables}})


def _measure(run, what, sections):
    """The first load is a reload too, the one that brings the files in, so both do the same other work."""
    proxy = run.bench.eppproxy()
    _until(proxy, b'"ready"', 1)
    settings = json.loads(proxy.settings.read_text())
    settings["routes"]["bench"] |= sections
    proxy.settings.write_text(json.dumps(settings))
    costs = []
    for number in range(1, run.options.rounds + 2):
        before = proxy.cpu()
        proxy.process.send_signal(signal.SIGHUP)
        _until(proxy, b'"reloaded"', number)
        costs.append(proxy.cpu() - before)
    first, again = costs[0], median(costs[1:])
    measured = f"{again / first:.3f} ×: {again * 1000:,.0f} ms against {first * 1000:,.0f}"
    run.target(f"a reload with {what}", "a tenth of the first load's CPU", measured, again <= first / 10)


def _until(proxy, event, times):
    while (log := proxy.log.read_bytes()).count(event) < times:
        if b'"reload-failed"' in log or proxy.process.poll() is not None:
            sys.exit(f"the reload failed:\n{log.decode()}")
        time.sleep(0.05)
