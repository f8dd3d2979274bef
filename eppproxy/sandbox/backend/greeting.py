"""What the registry offers (RFC 5730, section 2.4)."""

from collections.abc import Iterable
from datetime import UTC, datetime

from eppproxy.sandbox.backend.extensions import usage
from eppproxy.sandbox.backend.repository import Repository
from eppproxy.sandbox.habits import write_date
from eppproxy.sandbox.markup import OBJECTS, document, optional, tag


def objects(repository: Repository) -> list[str]:
    absent = ("contact", "org") if repository.habits.no_contacts else ()
    mapping = repository.mapping
    return [mapping.uri(OBJECTS[kind]) for kind in mapping.objects if kind not in absent]


def extensions(repository: Repository, own: Iterable[str]) -> list[str]:
    return list(dict.fromkeys((*own, *usage.on_any_command(repository))))


def write(repository: Repository, own_extensions: Iterable[str]) -> bytes:
    menu = tag(
        "svcMenu",
        tag("version", "1.0"),
        tag("lang", "en"),
        *(tag("objURI", uri) for uri in objects(repository)),
        optional("svcExtension", *(tag("extURI", uri) for uri in extensions(repository, own_extensions))),
    )
    statement = tag(
        "statement",
        tag("purpose", tag("admin"), tag("prov")),
        tag("recipient", tag("ours")),
        tag("retention", tag("stated")),
    )
    date = tag("svDate", write_date(datetime.now(UTC), repository.habits.info_dates))
    policy = tag("dcp", tag("access", tag("all")), statement)
    greeting = tag("greeting", tag("svID", "eppproxy sandbox"), date, menu, policy)
    return repository.mapping.rename(document(greeting))
