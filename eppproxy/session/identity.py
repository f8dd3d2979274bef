"""A certificate logs in only as the registrars that list it."""

import re
from collections.abc import Collection

from eppproxy.epp import xml
from eppproxy.epp.frames import Command
from eppproxy.epp.results import Refusal

_LOGIN_TAG = re.compile(rb"[<:]login[\s/>]")


def named_in(login: Command) -> str:
    return xml.token(xml.child(login.action, "{*}clID"))


def check(login: Command, allowed: Collection[str] | None) -> None:
    """Raise a Refusal unless the login names one of these registrars. None allows any."""
    if allowed is None:
        return
    # Every clID counts, so that no registry can read a different one than the proxy did.
    cl_id, elements = named_in(login), login.root.iter("{*}clID")
    if cl_id not in allowed or any(len(element) or xml.token(element) != cl_id for element in elements):
        reason = "This certificate may not log in with this clID. Use the registrar's own certificate."
        raise Refusal(2200, "wrong-registrar", reason)


def may_be_login(raw: bytes, *, expected: bool) -> bool:
    """Whether a registry might take a frame that the proxy cannot read, and so cannot check, for a login.

    An entity or an encoding can hide the tag. That matters only while a login is `expected`: a registry
    refuses a second one.
    """
    return _LOGIN_TAG.search(raw.replace(b"\0", b"")) is not None or (expected and not xml.is_plain(raw))
