"""One run of `store audit`: its source, what it prints, and the guard before it prunes."""

import json
import time
from collections import Counter
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import typer

from eppproxy.cli.store.access import Progress
from eppproxy.cli.store.progress import Meter
from eppproxy.cli.store.registry import say
from eppproxy.reconcile.asking import Asking
from eppproxy.reconcile.audit import Audit, Finding, Verdict
from eppproxy.reconcile.client import RegistryClient
from eppproxy.reconcile.interface import OperatorStore, Source, Stopped
from eppproxy.reconcile.listing import Listing, read_list
from eppproxy.session.policy import Policy
from eppproxy.store.serving.blocking import run
from eppproxy.textfile import TextFileError

_FEW = 10
"""With fewer than this to prune, that they are most of the store is no sign of a mistake."""
_MOST_REASONS = 20
_FILE_CLOCK_TICK = 0.02
_PRUNABLE = (Verdict.GONE, Verdict.SET_ASIDE, Verdict.UNHELD)


class Auditing:
    def __init__(self, store: OperatorStore, policy: Policy, prune: bool, force: bool, as_json: bool) -> None:
        self._store, self._policy = store, policy
        self._prune, self._force, self._as_json = prune, force, as_json
        self._meter = Meter("Auditing")
        self._unchecked: Counter[str] = Counter()

    def against(self, path: Path, made: float | None) -> None:
        if made is None:
            made = path.stat().st_mtime + _FILE_CLOCK_TICK if path.is_file() else time.time()
        try:
            listing = Listing(Progress(read_list(path), "Reading the list"), min(made, time.time()))
        except TextFileError as error:
            raise Stopped(str(error)) from None
        # A list may be the wrong one or a part of one, however small the store is.
        with closing(listing):
            run(self._compare(listing, few_records=1))

    async def over_epp(self, client: RegistryClient) -> None:
        await self._compare(Asking(client, self._policy.ledger.copies_contacts), few_records=_FEW)

    async def _compare(self, source: Source, few_records: int) -> None:
        with closing(Audit(self._store, self._policy.registry_id, source, self._policy.mail)) as audit:
            try:
                await audit.run(self._tell)
            finally:
                self._meter.clear()
            self._sum_up(audit.verdicts)
            if self._prune:
                self._refuse_most(audit.verdicts[Verdict.GONE], audit.records, "records", few_records)
                self._refuse_most(audit.verdicts[Verdict.UNHELD], audit.aliases, "aliases", _FEW)
                self._tell_pruned(await audit.prune())

    def _refuse_most(self, doomed: int, total: int, noun: str, few: int) -> None:
        if doomed >= few and doomed * 2 > total and not self._force:
            raise Stopped(
                f"Nothing was pruned, because that would be {doomed:,} of {total:,} {noun}. "
                "Is this the right registry, and all of its contacts? If so, add --force."
            )

    def _tell(self, finding: Finding) -> None:
        if self._as_json:
            typer.echo(json.dumps(asdict(finding)))
        elif finding.verdict is Verdict.UNCHECKED:
            known = finding.why in self._unchecked or len(self._unchecked) < _MOST_REASONS
            self._unchecked[finding.why if known else "other reasons"] += 1
        elif finding.verdict is not Verdict.MATCH:
            self._meter.clear()
            say(f"{finding.verdict:<9}", f"{finding.kind} {finding.id}: {finding.why}")
        self._meter.tick()

    def _sum_up(self, verdicts: Counter[Verdict]) -> None:
        registry, totals = self._policy.registry_id, {verdict: verdicts[verdict] for verdict in Verdict}
        if self._as_json:
            typer.echo(json.dumps({"registry": registry, "totals": totals}))
            return
        for why, number in self._unchecked.most_common():
            say(f"{Verdict.UNCHECKED:<9}", f"{number:,}: {why}")
        listed = ", ".join(f"{number:,} {verdict}" for verdict, number in totals.items() if number)
        say(f"{registry}: {listed or 'the store has nothing under this registry.id'}.")
        if not self._prune and any(totals[verdict] for verdict in _PRUNABLE):
            say("Nothing was changed. Add --prune to retire what is gone, set aside or unheld.")

    def _tell_pruned(self, pruned: Counter[Verdict]) -> None:
        records, aliases = pruned[Verdict.GONE] + pruned[Verdict.SET_ASIDE], pruned[Verdict.UNHELD]
        if self._as_json:
            typer.echo(json.dumps({"pruned": {"records": records, "aliases": aliases}}))
        else:
            say(f"Records moved to history: {records:,}. Aliases ended: {aliases:,}.")
