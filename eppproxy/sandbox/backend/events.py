"""What happens to objects with no command: the operator's doing, the registrant's, or a nightly job's."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime
from typing import cast

from eppproxy.sandbox.backend.objects import Contact, Domain, Object
from eppproxy.sandbox.backend.repository import REGISTRY, Repository
from eppproxy.sandbox.markup import tag, top


def edit(repository: Repository, target: Object, properties: Mapping[str, object], notify: bool) -> None:
    repository.before_change(target.kind, target.key)
    former = deepcopy(target)
    for name, value in properties.items():
        setattr(target, name, value)
    target.updater, target.updated = REGISTRY, datetime.now(UTC)
    if notify and repository.mapping.change_poll:
        _announce(repository, target, "update", "after")
    elif notify:
        repository.notify(target.sponsor, "Object updated.", subject=deepcopy(target), former=former)


def purge(repository: Repository, target: Object, notify: bool) -> None:
    repository.before_change(target.kind, target.key)
    del repository.objects[target.kind][target.key]
    repository.pending.pop(target.roid, None)
    if notify and repository.mapping.change_poll:
        _announce(repository, target, "delete", "before", op="purge")
    elif notify and isinstance(target, Domain):
        data = top("domain:delData", tag("domain:name", target.key), repository.expiry_date(target.expires()))
        repository.notify(target.sponsor, "Domain deleted.", data)
    elif notify:
        data = top("contact:idleDelData", tag("contact:id", target.key))
        repository.notify(target.sponsor, "Unused contact deleted.", data)


def confirm(repository: Repository, contact: Contact) -> None:
    if contact.unconfirmed is not None:
        edit(repository, contact, {"email": contact.unconfirmed, "unconfirmed": None}, notify=False)


def decide(repository: Repository, target: Object, *, approved: bool) -> None:
    """End the command that got 1001, and tell its author with panData."""
    kind, pending = target.kind, repository.pending.pop(target.roid)
    repository.before_change(kind, target.key)
    target.statuses.discard(f"pending{pending.verb.title()}")
    if approved:
        pending.carry_out()
    elif pending.verb == "create":
        del repository.objects[kind][target.key]
    data = top(
        f"{kind}:panData",
        tag(f"{kind}:{target.key_name}", target.key, paResult=str(int(approved))),
        tag(f"{kind}:paTRID", pending.transaction),
        repository.date(f"{kind}:paDate", datetime.now(UTC)),
    )
    outcome = "approved" if approved else "rejected"
    repository.notify(pending.author, f"Pending {pending.verb} {outcome}.", data)


def move(repository: Repository, target: Object, sponsor: str, now: datetime) -> None:
    """Give an object to another registrar."""
    moved = [target]
    if isinstance(target, Domain):
        # RFC 5731, section 3.2.4: subordinate hosts go with their domain.
        moved += repository.subordinates(target)
    for each in moved:
        repository.before_change(each.kind, each.key)
        each.sponsor, each.transferred = sponsor, now
    if isinstance(target, Domain) and repository.habits.copies_contacts:
        _copy_contacts(repository, target)


def copy_contact(repository: Repository, original: Contact, sponsor: str) -> Contact:
    prefix = f"{sponsor}:" if repository.prefixes_ids else ""
    copy = replace(
        deepcopy(original),
        key=repository.key("contact", prefix + repository.new_id()),
        sponsor=sponsor,
        creator=sponsor,
        created=datetime.now(UTC),
        updater=None,
        updated=None,
        transferred=None,
        transfer=None,
        statuses=set(),
        unconfirmed=None,
    )
    repository.add(copy)
    return copy


def schedule(repository: Repository, contact: Contact) -> None:
    """Set going what the habits do to a new contact after their delay."""

    def befall() -> None:
        habits = repository.habits
        if repository.get("contact", contact.key) is not contact:
            return
        if habits.purges_unused and not repository.is_linked(contact):
            purge(repository, contact, notify=False)
        elif habits.portal_edits:
            edit(repository, contact, {"email": f"portal-{contact.roid.lower()}@example.net"}, notify=True)

    repository.later(befall)


def welcome(repository: Repository, cl_id: str) -> None:
    """A registrar has logged in."""
    if repository.habits.utf8_in_poll and repository.serial(f"logins of {cl_id}") == 1:
        parts = tag("notice:email", "josé@example.com"), tag("notice:emailOwner", "Café@Home Ltd")
        repository.notify(cl_id, "Mail to a registrant has bounced.", top("notice:bounce", *parts))


def _copy_contacts(repository: Repository, domain: Domain) -> None:
    linked = [repository.get(kind, key) for kind, key in sorted(domain.links()) if kind == "contact"]
    copies = {
        each.key: copy_contact(repository, cast(Contact, each), domain.sponsor).key
        for each in linked
        if each and each.sponsor != domain.sponsor
    }
    domain.registrant = domain.registrant and copies.get(domain.registrant, domain.registrant)
    domain.contacts = {(role, copies.get(key, key)) for role, key in domain.contacts}


def _announce(
    repository: Repository, target: Object, operation: str, state: str, op: str | None = None
) -> None:
    """RFC 8590, section 3.1.2."""
    change = top(
        "changePoll:changeData",
        tag("changePoll:operation", operation, op=op),
        repository.date("changePoll:date", datetime.now(UTC)),
        tag("changePoll:svTRID", f"SB-{repository.serial('transaction')}"),
        tag("changePoll:who", REGISTRY),
        state=state,
    )
    text = f"Registry initiated {operation} of {target.kind}."
    repository.notify(target.sponsor, text, None, change, subject=deepcopy(target))
