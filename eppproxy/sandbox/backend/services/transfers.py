"""Transfers of contacts and domains (RFC 5730, sections 2.9.2.4 and 2.9.3.4)."""

from datetime import timedelta
from typing import Any

from eppproxy.sandbox.backend import events
from eppproxy.sandbox.backend.objects import Domain, Object, Transfer
from eppproxy.sandbox.backend.repository import Repository, Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.backend.services.domains import expiry, read_period
from eppproxy.sandbox.markup import Xml, tag, top

_OUTCOMES = {"approve": "clientApproved", "reject": "clientRejected", "cancel": "clientCancelled"}


def transfer(mapping: ObjectMapping[Any], request: Request, op: str) -> Answer:
    target: Object = mapping.target(request)
    if op == "request":
        return _request(mapping, request, target)
    if request.repository.mapping.plain_transfers:
        raise Failure(2102, "a transfer takes effect when it is requested, and has no other op")
    latest = target.transfer
    if op == "query":
        involved = latest is not None and request.cl_id in (latest.gaining, latest.losing)
        if not involved and not mapping.is_authorised(request, target):
            raise Failure(2201, "only the parties to a transfer may query it without authInfo")
    elif op != "cancel":
        mapping.require_sponsor(request, target)
    if latest is None or (op != "query" and latest.status != "pending"):
        raise Failure(2301, "no transfer is pending")
    if op == "cancel" and request.cl_id != latest.gaining:
        raise Failure(2201, "only the registrar that asked for a transfer may cancel it")
    if op != "query":
        _settle(request, target, latest, _OUTCOMES[op])
    return Answer(data=_data(request.repository, target, latest))


def _request(mapping: ObjectMapping[Any], request: Request, target: Object) -> Answer:
    repository = request.repository
    if target.sponsor == request.cl_id:
        raise Failure(2106, "the registrar sponsors it already")
    if not mapping.is_authorised(request, target):
        raise Failure(2003, "a transfer request needs authInfo")
    if "pendingTransfer" in target.statuses:
        raise Failure(2300, "a transfer is pending already")
    mapping.require_free(target, "Transfer")
    if repository.mapping.plain_transfers:
        return _at_once(request, target)
    months = read_period(request, target) if isinstance(target, Domain) else 0
    due = request.now + timedelta(days=5)
    target.transfer = asked = Transfer("pending", request.cl_id, target.sponsor, request.now, due, months)
    if repository.habits.instant_transfers:
        _settle(request, target, asked, "serverApproved")
        return Answer(data=_data(repository, target, asked))
    target.statuses.add("pendingTransfer")
    data = _data(repository, target, asked)
    repository.notify(target.sponsor, "Transfer requested.", data)
    return Answer(1001, data)


def _at_once(request: Request, target: Object) -> Answer:
    repository, kind, losing = request.repository, target.kind, target.sponsor
    events.move(repository, target, request.cl_id, request.now)
    data = top(
        f"{kind}:trnData",
        tag(f"{kind}:{target.key_name}", target.key),
        repository.date(f"{kind}:trDate", request.now),
        repository.registrar(f"{kind}:clID", request.cl_id),
    )
    repository.notify(losing, "Object transferred.", data)
    return Answer()


def _settle(request: Request, target: Object, asked: Transfer, status: str) -> None:
    repository = request.repository
    asked.status, asked.acted = status, request.now
    target.statuses.discard("pendingTransfer")
    if status.endswith("Approved"):
        if isinstance(target, Domain):
            target.months += asked.months
        events.move(repository, target, asked.gaining, request.now)
    other = asked.losing if request.cl_id == asked.gaining else asked.gaining
    repository.notify(other, f"Transfer {status[6:].lower()}.", _data(repository, target, asked))


def _data(repository: Repository, target: Object, asked: Transfer) -> Xml:
    kind = target.kind
    to_come = asked.months if asked.status == "pending" else 0
    return top(
        f"{kind}:trnData",
        tag(f"{kind}:{target.key_name}", target.key),
        tag(f"{kind}:trStatus", asked.status),
        repository.registrar(f"{kind}:reID", asked.gaining),
        repository.date(f"{kind}:reDate", asked.requested),
        repository.registrar(f"{kind}:acID", asked.losing),
        repository.date(f"{kind}:acDate", asked.acted),
        repository.date("domain:exDate", expiry(target, to_come)) if isinstance(target, Domain) else None,
    )
