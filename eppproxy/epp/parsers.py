"""XML parsers whose memory does not grow with what they have read.

lxml keeps each element name, attribute name and namespace that a thread has ever parsed, so a peer that
made up new ones could fill the memory. It has no call to forget them, but it starts a new dictionary
in a thread that has none. Documents keep their own alive, as they do when they outlive a thread.
"""

import ctypes

from lxml import etree

RENEW_AFTER = 2 << 20
"""Bytes parsed, which bounds the names that are kept."""

# The reference is borrowed, so ctypes must not be told that it is an object.
_thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))


class Parsers:
    def __init__(self) -> None:
        self._make()

    def parse(self, raw: bytes, *, lenient: bool = False) -> etree._Element:
        if self._parsed > RENEW_AFTER:
            ctypes.cast(_thread_state(), ctypes.py_object).value.pop("_ParserDictionaryContext", None)
            self._make()
        self._parsed += len(raw)
        return etree.fromstring(raw, self._lenient if lenient else self._strict)

    def _make(self) -> None:
        self._parsed = 0
        self._strict = etree.XMLParser(
            resolve_entities=False, no_network=True, collect_ids=False, strip_cdata=False
        )
        self._lenient = etree.XMLParser(
            resolve_entities=False, no_network=True, collect_ids=False, recover=True
        )
