"""Released names that have moved or changed, so that code which imports them keeps working.

The package itself uses only the present names. An old module path gives the present module itself, and
an old name the present object, so `isinstance` and patching work as before.
"""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MODULES = {
    "cli.storage": "cli.store.access",
    "cli.store_search": "cli.store.search",
    "cli.store_source": "cli.store.source",
    "ledger.sightings": "ledger.objects",
    "mail.subject": "mail.rules",
    "net.admin": "server.ports.admin",
    "net.arrival": "net.downstream.arrival",
    "net.board": "net.counters",
    "net.child": "server.child",
    "net.dial": "net.upstream.dial",
    "net.direct": "net.streams.openssl",
    "net.faults": "telemetry.faults",
    "net.handshake": "net.streams.handshake",
    "net.listener": "net.downstream.listener",
    "net.log": "telemetry.log",
    "net.metrics": "telemetry.metrics",
    "net.proxyheader": "net.streams.proxyheader",
    "net.relay": "net.downstream.relay",
    "net.running": "server.active",
    "net.single": "server.single",
    "net.site": "net.state",
    "net.socketmap": "server.ports.socketmap",
    "net.sockets": "server.sockets",
    "net.supervisor": "server.supervisor",
    "net.survey": "net.upstream.probe",
    "net.transport": "net.streams.stream",
    "net.turn": "net.streams.batching",
    "net.waiter": "net.streams.futures",
    "net.worker": "server.worker",
    "sandbox.connection": "sandbox.backend.connection",
    "sandbox.dnssec": "sandbox.backend.extensions.dnssec",
    "sandbox.domains": "sandbox.backend.services.domains",
    "sandbox.emails": "sandbox.backend.extensions.emails",
    "sandbox.grammar": "sandbox.backend.grammar",
    "sandbox.idns": "sandbox.backend.extensions.idns",
    "sandbox.mapping": "sandbox.backend.services.base",
    "sandbox.objects": "sandbox.backend.objects",
    "sandbox.parties": "sandbox.backend.services.contacts",
    "sandbox.repository": "sandbox.backend.repository",
    "sandbox.results": "sandbox.backend.results",
    "sandbox.scenes": "sandbox.demo.scenes",
    "sandbox.stage": "sandbox.demo.stage",
    "sandbox.transfers": "sandbox.backend.services.transfers",
    "session.rehearsal": "session.dryrun",
    "session.standing": "session.login",
    "session.wire": "session.transport",
    "store.backup": "store.tools.backup",
    "store.bulk": "store.sql.bulk",
    "store.erasing": "store.tools.erasing",
    "store.importing": "store.tools.importing",
    "store.jsonlines": "store.tools.jsonlines",
    "store.lockfile": "store.databases.lockfile",
    "store.locks": "store.serving.locks",
    "store.postgresql": "store.databases.postgresql",
    "store.postgresql_errors": "store.databases.postgresql_errors",
    "store.readers": "store.serving.readers",
    "store.rows": "store.sql.rows",
    "store.schema": "store.sql.schema",
    "store.sqlite": "store.databases.sqlite",
    "store.statements": "store.sql.statements",
    "store.threaded": "store.serving.threaded",
    "store.waiter": "store.serving.blocking",
    "store.writer": "store.serving.writer",
}
NAMES = {
    # By old module: each old name, with `name` if it is still in that module or else `module:name`.
    "cli.store": {
        name: f"cli.store.commands:{name}"
        for name in "app show export import_ erase vacuum backup Registry Kind Force".split()  # noqa: SIM905
    },
    "ledger.channel": {"Channel": "RegistryChannel"},
    "ledger.reading": {
        **{name: f"ledger.intents:{name}" for name in ("is_expired", "judged", "identified", "promote")},
        "keep_waiting": "ledger.intents:keep_waiting",
        "heed_notice": "ledger.messages:heed_notice",
        "record_for": "ledger.restoring:record_for",
    },
    "ledger.sightings": {"Sighting": "ObjectInfo"},
    "mail.subject": {"Subject": "ObjectRules", "subjects": "object_rules"},
    "net.board": {"Row": "SharedCounters"},
    "net.dial": {"Answered": "net.upstream.tcp:TcpUpstream"},
    "net.running": {"Running": "ActiveConfig"},
    "net.single": {"Single": "SingleProcess"},
    "net.site": {"Site": "WorkerState"},
    "net.turn": {"Party": "BatchedStream", "Turn": "IoBatcher", "turn_of": "batcher_of"},
    "sandbox.mapping": {
        name: f"sandbox.backend.members:{name}" for name in ("Item", "amend", "read_contacts")
    },
    "sandbox.objects": {"Party": "Entity"},
    "sandbox.stage": {"route": "sandbox.configuration:route"},
    "session.exchange": {"Line": "ExchangeOwner"},
    "session.inline": {"InlineWire": "InlineTransport"},
    "session.rehearsal": {"Rehearsal": "DryRun", "rehearse": "dry_run"},
    "session.standing": {"Standing": "LoginState"},
    "session.wire": {"Wire": "SessionTransport"},
    "store.database": {"Bolts": "AdvisoryLocks"},
    "store.locks": {"bolt_number": "lock_number"},
    "store.records": {"Dossier": "StoredObject"},
    "store.rows": {"dossier": "stored_object", "select": "store.sql.queries:select"},
    "store.threaded": {name: f"store.serving.engine:{name}" for name in ("Engine", "Observer")},
}
_STORED = {"dossier": "stored"}
_WORKER = {"site": "worker", "seat": "slot", "row": "counters", "board": "all_counters"}
_LOCKS = {"bolts": "locks", "local_bolts": "local_locks", "turn": "advance", "turn_locks": "advance_locks"}
MEMBERS = {
    # By old module: the old names of its classes' attributes and of its arguments.
    "cli.explanation": {"rehearsal": "outcome"},
    "cli.store_search": _STORED,
    "ledger.sightings": {"sighting": "info_in"},
    **{f"ledger.{name}": _STORED for name in ("intents", "locking", "reading", "restoring", "writing")},
    "mail.flows": {"subjects": "rules"},
    "mail.subject": _STORED,
    **{f"mail.{name}": {"subject": "rules"} for name in ("reading", "writing")},
    "net.board": {"sit": "add_connection", "leave": "remove_connection", "vacate": "clear_connections"}
    | _WORKER,
    "net.child": {"control": "channel"} | _WORKER,
    "net.single": {"running": "active"},
    "net.supervisor": {"running": "active"},
    "net.turn": {"party": "stream"},
    "session.exchange": {"line": "owner"},
    "session.session": {"wire": "transport"},
    "store.erasing": _STORED,
    "store.jsonlines": _STORED,
    **{f"net.{name}": _WORKER for name in ("arrival", "dial", "listener", "relay", "site", "worker")},
    **{f"store.{name}": _LOCKS for name in ("database", "locks", "postgresql", "sqlite", "writer")},
}


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix("eppproxy.")
        if old != name and old in MODULES:
            return ModuleSpec(name, _Loader(name, ""))
        if old != name and (old in NAMES or old in MEMBERS) and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _Loader(name, spec.origin or "")
            return spec
        return None


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        old = self.name.removeprefix("eppproxy.")
        if old in MODULES:
            module = sys.modules[self.name] = import_module(f"eppproxy.{MODULES[old]}")
        else:
            super().exec_module(module)
        _answer_to_old_names(module, NAMES.get(old, {}))
        if old in MEMBERS:
            _accept_old_members(module, MEMBERS[old])


def _answer_to_old_names(module: ModuleType, names: dict[str, str]) -> None:
    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        new = names[name]
        return resolve_name(f"eppproxy.{new}") if ":" in new else getattr(module, new)

    vars(module)["__getattr__"] = find


def _accept_old_members(owner: Any, members: dict[str, str]) -> None:
    home = owner.__name__ if inspect.ismodule(owner) else owner.__module__
    for name, value in list(vars(owner).items()):
        if inspect.isfunction(value) and not set(members.values()).isdisjoint(value.__code__.co_varnames):
            setattr(owner, name, _with_old_arguments(value, members))
        elif inspect.isclass(value) and value.__module__.startswith(home):
            _accept_old_members(value, members)
            arguments = inspect.signature(value.__init__).parameters
            for old, new in members.items():
                if (hasattr(value, new) or old in arguments) and not hasattr(value, old):
                    method = getattr(value, new, None)
                    setattr(value, old, method if callable(method) else property(attrgetter(new)))


def _with_old_arguments(function: Callable[..., Any], members: dict[str, str]) -> Callable[..., Any]:
    signature = inspect.signature(function)
    new = {old: name for old, name in members.items() if name in signature.parameters}
    if not new:
        return function

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if keywords:
            keywords = {new.get(name, name): value for name, value in keywords.items()}
        return function(*arguments, **keywords)

    old = {name: was for was, name in new.items()}
    shown = [each.replace(name=old.get(name, name)) for name, each in signature.parameters.items()]
    vars(call)["__signature__"] = signature.replace(parameters=shown)
    return call


def install() -> None:
    sys.meta_path.insert(0, _Finder)
