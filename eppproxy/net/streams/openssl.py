"""SSL_read and SSL_write without pyOpenSSL's wrappers, which are a tenth of a relayed command's cost.

It leans on two private names. If a release drops them, the wrappers are used instead.
"""

from typing import Any, Protocol

from cryptography.hazmat.bindings.openssl.binding import Binding
from OpenSSL import SSL

RECORD = 16384
"""The most that a TLS record holds (RFC 8446, section 5.1)."""

_ffi: Any = Binding.ffi
_lib: Any = Binding.lib
_buffer = _ffi.new("char[]", RECORD)  # Only the reactor's thread reads.


class Io(Protocol):
    def recv(self, size: int, /) -> bytes: ...

    def send(self, data: bytes | memoryview, /) -> int: ...


class _Direct:
    __slots__ = ("_raise", "_ssl")

    def __init__(self, tls: Any) -> None:
        self._ssl, self._raise = tls._ssl, tls._raise_ssl_error

    def recv(self, size: int, /) -> bytes:
        if (count := _lib.SSL_read(self._ssl, _buffer, min(size, RECORD))) <= 0:
            self._raise(self._ssl, count)
        data: bytes = _ffi.unpack(_buffer, count)
        return data

    def send(self, data: bytes | memoryview, /) -> int:
        source = data if type(data) is bytes else _ffi.from_buffer(data)
        count: int = _lib.SSL_write(self._ssl, source, len(data))
        if count <= 0:
            self._raise(self._ssl, count)
        return count


def direct(tls: SSL.Connection) -> Io:
    return _Direct(tls) if hasattr(tls, "_ssl") and hasattr(tls, "_raise_ssl_error") else tls


def forget_errors() -> None:
    # OpenSSL keeps one error queue for the thread, and pyOpenSSL leaves a failed system call in it.
    # Before OpenSSL 4, the next connection that had to wait would take that error for its own.
    _lib.ERR_clear_error()
