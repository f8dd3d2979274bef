"""What is known of logins, and the links between domains and their contacts. Neither holds an address."""

import json
from collections.abc import Collection
from contextlib import closing

from eppproxy.store import tables
from eppproxy.store.database import Changes, Connection
from eppproxy.store.records import Creation, DomainLink, Key, Login
from eppproxy.store.sql import queries, rows
from eppproxy.store.whole import LINK, LOGIN

NEWEST = 20


def login_key(registry: str, cl_id: str) -> Key:
    return Key.of(registry, LOGIN, cl_id)


def link_key(registry: str, domain: str) -> Key:
    return Key.of(registry, LINK, domain)


def logins(connection: Connection, registry: str) -> dict[str, Login]:
    query = f"SELECT id, body FROM {_notes(connection)} WHERE registry = ?1 AND kind = '{LOGIN}'"
    return {id: rows.login_from(json.loads(body)) for id, body in connection.execute(query, (registry,))}


def learn(
    connection: Connection, registry: str, cl_id: str, ids: Collection[str], creation: Creation | None = None
) -> None:
    key = login_key(registry, cl_id)
    found = connection.execute(f"SELECT body FROM notes WHERE {rows.KEY} AND id = ?4", (*key, cl_id))
    known = rows.login_from(json.loads(found[0][0])) if found else Login()
    changes = Changes()
    _put_login(changes, key, cl_id, Login(known.ids.union(ids), creation or known.creation))
    connection.save(changes)


def link(connection: Connection, registry: str, link: DomainLink) -> None:
    changes = Changes()
    _put_link(changes, link_key(registry, link.domain), link)
    connection.save(changes)


def links(connection: Connection, registry: str, domain: str, gaining: str) -> list[DomainLink]:
    if domain:
        query = f"SELECT body FROM {_notes(connection)} WHERE {rows.KEY}"
        found = connection.execute(query, link_key(registry, domain))
    else:
        query = f"""SELECT body FROM {_notes(connection)} WHERE gaining = ?2 AND registry || '' = ?1
            ORDER BY at DESC LIMIT {NEWEST}"""
        found = connection.execute(query, (registry, gaining))
    return [rows.link_from(json.loads(body)) for (body,) in found]


def forget(connection: Connection, objects: Collection[Key]) -> None:
    """Remove every mention of these objects."""
    changes = Changes()
    with closing(connection.stream("SELECT registry, kind, name, id, body FROM notes")) as stream:
        for registry, kind, name, id, body in stream:
            key = Key(registry, kind, name)
            if kind == LOGIN:
                login = rows.login_from(json.loads(body))
                if login.creation and Key.of(registry, *login.creation[:2]) in objects:
                    _put_login(changes, key, id, Login(login.ids))
                continue
            old = rows.link_from(json.loads(body))
            left = tuple(each for each in old.contacts if Key.of(registry, "contact", each[1]) not in objects)
            if Key(registry, "domain", name) in objects:
                left = ()
            if left != old.contacts:
                _put_link(changes, key, old._replace(contacts=left))
    connection.save(changes)


def _put_login(changes: Changes, key: Key, cl_id: str, login: Login) -> None:
    if login.ids or login.creation:
        changes.put[tables.NOTES].append(rows.login_row(key, cl_id, login))
    else:
        changes.gone[tables.NOTES].append((*key, cl_id))


def _put_link(changes: Changes, key: Key, link: DomainLink) -> None:
    if link.contacts:
        changes.put[tables.NOTES].append(rows.link_row(key, link))
    else:
        changes.gone[tables.NOTES].append((*key, key.name))


def _notes(connection: Connection) -> str:
    return queries.source("notes", connection.version)
