"""An EPP proxy between software that knows internationalised addresses and software that does not.

Five terms explain the design.

route
    One listening address, the registry behind it, and the operator's policy for the pair.
session
    One client connection and its own registry connection. The greeting and the login settle what
    each side speaks.
dialect
    One way of putting email addresses, or IDN tables, on the wire. Every dialect reads into and
    writes from the same value, so a translation is a read followed by a write.
stand-in
    An ASCII address that reaches the same person, given to a side that cannot take the real one.
record
    What the registry cannot hold about an object, kept in the store with its history. It is shown if
    the object is the same, the caller may see it, and it is still current.

A frame goes `net` → `session` → `mail` or `idn` → `session` → `net`. The flows in `mail` and `idn`
reach the store through `ledger`. docs/architecture.md follows one frame all the way.
"""

from eppproxy import renamed

renamed.install()
