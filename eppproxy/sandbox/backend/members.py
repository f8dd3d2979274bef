"""The sets that an update adds to and removes from: statuses, contacts, hosts and the like."""

from typing import TypeVar

from eppproxy.sandbox.backend.repository import Repository
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.markup import Element, find_all, token

Item = TypeVar("Item")


def amend(held: set[Item], added: set[Item], removed: set[Item], what: str) -> None:
    if not removed <= held:
        raise Failure(2306, f"a {what} to remove is not there")
    held -= removed
    if added & held:
        raise Failure(2306, f"a {what} to add is there already")
    held |= added


def read_contacts(repository: Repository, body: Element, path: str) -> set[tuple[str, str]]:
    found = find_all(body, path)
    return {(each.get("type", "").strip(), repository.require("contact", token(each)).key) for each in found}
