"""The message queue (RFC 5730, section 2.9.2.3)."""

from collections.abc import Mapping
from typing import Any

from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Answer, Failure, detail
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.markup import NOTICE, Xml, namespace, parse, tag, top


def poll(mappings: Mapping[str, ObjectMapping[Any]], request: Request) -> Answer:
    queue = request.repository.queues[request.cl_id]
    if request.body.get("op", "").strip() == "ack":
        wanted = request.body.get("msgID", "").strip()
        if not wanted:
            raise Failure(2003, "an acknowledgement needs a msgID")
        if not queue or queue[0].id != wanted:
            raise Failure(2303, "that message is not at the head of the queue")
        del queue[0]
        return Answer(queue=tag("msgQ", count=str(len(queue)), id=wanted) if queue else None)
    if not queue:
        return Answer(1300)
    message = queue[0]
    data, extensions = message.data, message.extensions
    if message.subject:
        shown = mappings[message.subject.kind].describe(request, message.subject, True)
        data, extensions = shown.data, (*extensions, *shown.extensions)
    if message.former:
        kind = message.former.kind
        before = mappings[kind].describe(request, message.former, True)
        states = (
            tag(f"{kind}:{name}", _content(state))
            for name, state in (("oldData", before.data), ("newData", data))
        )
        data = top(f"{kind}:updateData", tag(f"{kind}:opTRID", f"SB-op-{message.id}"), *states)
    # RFC 9038, section 6: what the login did not name moves into the result. Notices ignore that, as
    # registries older than the RFC do.
    uris = {part: namespace(parse(part.encode())) for part in (data, *extensions) if part}
    unhandled = {part: uri for part, uri in uris.items() if uri not in (*request.uris, NOTICE)}
    date = request.repository.date("qDate", message.queued)
    return Answer(
        1301,
        None if data in unhandled else data,
        tuple(part for part in extensions if part not in unhandled),
        tag("msgQ", date, tag("msg", message.text), count=str(len(queue)), id=message.id),
        tuple(
            detail(part, f"{request.repository.mapping.uri(uri)} not in login services")
            for part, uri in unhandled.items()
        ),
    )


def _content(element: Xml | None) -> Xml:
    """An element that the sandbox wrote, less its own two tags."""
    return Xml((element or "").partition(">")[2].rpartition("<")[0])
