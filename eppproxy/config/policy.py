"""Reads a route's directory and IDN tables, and gives the policy that its sessions follow."""

from eppproxy.config.address import zone_name
from eppproxy.config.parsed import Loaded, parse_once
from eppproxy.config.report import Key, Report, closest
from eppproxy.config.schema import Idn, RouteSettings, TableSource
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import Table, TableError, load_table, script_table
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.mail.directory import Directory, DirectoryError, load_directory
from eppproxy.mail.policy import MailPolicy
from eppproxy.session.policy import Policy
from eppproxy.textfile import TextFileError

__all__ = ["Loaded", "load_policy"]


def load_policy(route: RouteSettings, key: Key, report: Report, loaded: Loaded) -> Policy:
    has_tables = bool(route.idn.tables) or any(route.idn.zones.values())
    default = ("addlEmail", "idn") if has_tables else ("addlEmail",)
    offer = default if route.offer is None else route.offer
    if "idn" in offer and not has_tables and report.sound((*key, "idn")):
        report.error((*key, "offer"), '"idn" is offered with no tables. Add some under idn.tables')
    return Policy(
        registry_id=route.registry.id,
        offer=tuple(dict.fromkeys(offer)),
        client_eai_draft=route.listen.eai_draft,
        registry_eai_draft=route.registry.eai_draft,
        mail=MailPolicy(
            local_part=route.email.local_part,
            legacy_responses=route.email.legacy_responses,
            directory=_directory(route, (*key, "email", "directory"), report, loaded),
            alias_domain=route.email.alias_domain,
            fields=frozenset(route.email.fields),
            alias_days=route.email.alias_days,
        ),
        idn=_catalogue(route.idn, (*key, "idn"), report, loaded),
        max_depth=route.limits.depth,
        max_pipelined=route.limits.pipelined,
        max_failed_logins=route.limits.failed_logins,
        mode=route.mode,
        registrar_modes={cl_id: each.mode for cl_id, each in route.registrars.items() if each.mode},
        ignored_extensions=frozenset(route.registry.ignore_extensions),
        accepts_utf8=route.registry.accepts_utf8,
        namespaces=route.registry.namespaces.model_dump(exclude_none=True),
        idn_missing_table=route.idn.missing_table,
        ledger=LedgerPolicy(
            sponsor_ids=route.registry.sponsor_ids,
            context_extensions=frozenset(route.registry.context_extensions),
            copies_contacts=route.registry.copies_contacts,
        ),
    )


def _directory(route: RouteSettings, key: Key, report: Report, loaded: Loaded) -> Directory:
    if route.email.directory is None:
        return Directory()
    try:
        directory, first = parse_once(load_directory, route.email.directory, loaded)
    except DirectoryError as error:
        for fault in error.faults:
            report.file_error(key, fault)
        return Directory()
    for doubt in directory.warnings if first else ():
        report.file_warning(key, doubt)
    if not directory:
        report.warn(key, "the directory has no rows with addresses. Is this the right file?")
    return directory


def _catalogue(idn: Idn, key: Key, report: Report, loaded: Loaded) -> Catalogue:
    def read(sources: dict[str, TableSource], at: Key) -> dict[str, Table]:
        tables = {name: _table(source, (*at, name), report, loaded) for name, source in sources.items()}
        return {name: table for name, table in tables.items() if table is not None}

    spellings = _zone_spellings(key, report)
    zones = {zone: read(tables, spellings.get(zone, key)) for zone, tables in idn.zones.items()}
    known = dict.fromkeys([*idn.tables, *(name for tables in idn.zones.values() for name in tables)])
    tags = {vendor: mapping for vendor, mapping in idn.tags if mapping}
    for vendor, mapping in tags.items():
        for name in mapping:
            if name not in known and report.sound((*key, "tables"), (*key, "zones")):
                meant = closest(name, known)
                cure = f'Did you mean "{meant}"?' if meant else "Add it under idn.tables"
                report.error((*key, "tags", vendor, name), f"no table has this name. {cure}")
    catalogue = Catalogue(read(idn.tables, (*key, "tables")), zones, tags)
    # Only the greeting says which vendor a registry has, so `probe` warns of those that have no tags here.
    for vendor in tags:
        for message in catalogue.tag_warnings(vendor):
            report.warn((*key, "tags", vendor), message)
    return catalogue


def _zone_spellings(key: Key, report: Report) -> dict[str, Key]:
    """Find where each zone is written: the schema has put it in A-labels, so two may have become one."""
    spellings: dict[str, Key] = {}
    for at in report.lines:
        if at[:-1] == (*key, "zones") and at not in report.discarded:
            first = spellings.setdefault(zone_name(str(at[-1])), at)
            if first != at:
                report.error(at, f"this zone is already listed on line {report.line(first)}. Join the two")
    return spellings


def _table(source: TableSource, key: Key, report: Report, loaded: Loaded) -> Table | None:
    if (at := (*key, "file")) not in report.lines:
        at = key
    try:
        if source.file and not source.script:
            table, first = parse_once(load_table, source.file, loaded)
            for doubt in table.warnings if first else ():
                report.file_warning(at, TextFileError(source.file, doubt.line, str(doubt)))
            return table
        if source.script and not source.file:
            return script_table(source.script)
        report.error(key, "give either a file or a script, as in es.xml or {script: Cyrillic}")
    except TableError as error:
        if source.file:
            report.file_error(at, TextFileError(source.file, error.line, str(error)))
        else:
            at = (*key, "script")
            report.error(at, str(error).replace(str(source.script), report.shown(at, source.script)))
    return None
