"""Random EPP traffic as it is in the field: odd addresses, odd spellings of XML, and odd poll messages."""

import itertools
import random
import re

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.markup import tag, top

ADDRESSES = (
    "ann@example.com",
    "Bob.B+tag@EXAMPLE.net",
    '"c&<d> e"@example.org',
    "root@[192.0.2.1]",
    "info@xn--mnchen-3ya.example",
    "info@münchen.example",
    "josé@example.com",
    "麥克風@example.com",
    "a\u0300\u00e0@faß.de",
    "💌@☃.example",
    "two..dots@example.com",
    "a@example.com,é@example.com",
    " padded@example.com\n",
    "x@relay.example.net",
    "nobody",
    "é" * 70 + "@example.com",
)
IDS = ("con1", "Con1", "con2", "kept1", "kept2")
NAMES = ("a.example", "xn--espaol-zwa.example", "xn--e1afmkfd.example", "xn--a.example", "español.example")
_FOREIGN = '<x:notice xmlns:x="urn:example:x"><x:billingEmail>{}</x:billingEmail></x:notice>'


def _in_latin_1(frame):
    return frame.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1", "xmlcharrefreplace")


SPELLINGS = (
    *[lambda frame: frame] * 5,
    lambda frame: b"\xef\xbb\xbf" + frame,
    lambda frame: frame + b"\r\n",
    lambda frame: frame + b"\0",
    lambda frame: frame.partition(b"\n")[2],
    lambda frame: frame.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    _in_latin_1,
    lambda frame: frame.decode().encode("ascii", "xmlcharrefreplace"),
    lambda frame: frame.replace(b"@", b"<!-- at -->&#64;"),
    lambda frame: re.sub(rb":email>([^<&]+)<", rb":email><![CDATA[\1]]><", frame),
    lambda frame: re.sub(rb"(?<=[</])contact:|(?<=xmlns:)contact()", lambda m: b"c" + m[0][7:], frame),
    lambda frame: frame.replace(b"><", b">\r\n\t<"),
)
BROKEN = (lambda frame: frame[:-9], lambda frame: frame.replace(b"<epp ", b"<!DOCTYPE epp><epp "))


class Traffic:
    """One client's commands. Only with `anything` are some extended against its login, or not well-formed."""

    def __init__(self, seed, spell, *, anything=False):
        self._random, self._spell, self._anything = random.Random(seed), spell, anything
        self._numbers = itertools.count()

    def command(self):
        pick = self._random.choice
        frame = self._spell(pick((self._contact,) * 4 + (self._org, self._domain, self._session))())
        frame = re.sub(rb"sandbox-\w+", f"T-{next(self._numbers)}".encode(), frame)
        return pick(SPELLINGS + BROKEN * self._anything)(frame)

    def message(self):
        """The arguments of `Registry.notify`, after the clID."""
        pick = self._random.choice
        address = pick(ADDRESSES)
        name = tag("contact:postalInfo", tag("contact:name", "Café@Home Ltd"), type="loc")
        contact = top("contact:infData", tag("contact:id", pick(IDS)), name, tag("contact:email", address))
        foreign = _FOREIGN.format(tag("x:to", address))
        text = pick((f"Mail to {address} bounced.", "Café@Home Ltd has paid.", "A form\ffeed."))
        return text, *pick(((None,), (contact,), (contact, foreign), (foreign,)))

    def _contact(self):
        pick = self._random.choice
        id, address, extensions = pick(IDS), pick(ADDRESSES + ADDRESSES[:2] * 4), self._second()
        return pick(
            (
                *[c.create_contact(id, address, *extensions, hide_email=pick((True, False)))] * 2,
                *[c.update("contact", id, *extensions, email=address)] * 2,
                *[c.info("contact", id, auth_info=pick((None, c.AUTH_INFO)))] * 3,
                c.update("contact", id, *extensions, voice="+1.5550100"),
                c.update("contact", id, *extensions),
                c.delete("contact", id),
                c.check("contact", *IDS),
                c.transfer("contact", id, pick(("request", "approve", "query"))),
            )
        )

    def _org(self):
        id, address = self._random.choice(IDS), self._random.choice(ADDRESSES)
        frames = c.create_org(id, address), c.update("org", id, email=address), c.info("org", id)
        return self._random.choice((*frames, c.delete("org", id)))

    def _domain(self):
        pick = self._random.choice
        name, tables = pick(NAMES), [c.idn_table("idn-1.0", pick(("latn", "none")))] * self._anything
        create = c.create_domain(name, *pick((tables, ())), registrant=pick((None, *IDS)))
        others = c.info("domain", name), c.check("domain", *NAMES), c.delete("domain", name)
        return pick((create, create, *others, c.transfer("domain", name, pick(("request", "approve")))))

    def _session(self):
        return self._random.choice((c.hello(), c.poll("0"), c.login()))

    def _second(self):
        pick = self._random.choice
        second = c.second(pick(("addlEmail", "eai-20")), pick(("", *ADDRESSES)), primary=pick((None, True)))
        return pick(((), (second,))) if self._anything else ()
