"""XML parsers whose memory does not grow with what they have read.

lxml keeps each element name, attribute name and namespace that it has parsed, so a peer that made up new
ones could fill the memory. From version 7 it keeps them for each parser, and a new parser starts afresh.
Documents keep their own alive.
"""

from lxml import etree

from eppproxy.epp import bounds

RENEW_AFTER = 2 << 20
"""Bytes parsed, which bounds the names that are kept."""

if etree.LXML_VERSION >= (7,):

    def _forget_thread_names() -> None:
        """There are none."""

else:
    import ctypes

    # The reference is borrowed, so ctypes must not be told that it is an object.
    _thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))

    def _forget_thread_names() -> None:
        """Earlier versions keep names for each thread, and start afresh only in a thread that has none."""
        ctypes.cast(_thread_state(), ctypes.py_object).value.pop("_ParserDictionaryContext", None)


class Parsers:
    def __init__(self) -> None:
        self._make()

    def parse(self, raw: bytes, *, lenient: bool = False) -> etree._Element:
        if self._parsed > RENEW_AFTER:
            _forget_thread_names()
            self._make()
        self._parsed += len(raw)
        if len(raw) > bounds.LARGE:
            # A parser of its own takes the frame's names and buffers with it when it goes.
            return etree.fromstring(raw, _parser(lenient=lenient, huge=bounds.is_bulky(raw)))
        return etree.fromstring(raw, self._lenient if lenient else self._strict)

    def envelope(self, namespace: str) -> etree._Element:
        """Start a frame. A refusal quotes a peer's names, which `etree.Element` would keep for good."""
        # Some registries refuse an envelope with a prefix.
        return self._strict.makeelement(f"{{{namespace}}}epp", nsmap={None: namespace})

    def _make(self) -> None:
        self._parsed = 0
        self._strict, self._lenient = _parser(lenient=False), _parser(lenient=True)


def _parser(*, lenient: bool, huge: bool = False) -> "etree.XMLParser[etree._Element]":
    return etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        collect_ids=False,
        strip_cdata=lenient,
        recover=lenient,
        huge_tree=huge,
    )
