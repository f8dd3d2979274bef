"""The log: one JSON object a line, written by a thread so that a stalled reader stalls nothing else."""

import json
import os
import re
import select
import stat
import threading
import time
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from eppproxy.session.transport import Report

MAX_WAITING = 20_000
"""Lines held for a slow reader, about 8 MB. Later ones are dropped, and counted."""
_URI_BYTES = 2500
"""A line must fit in one write to a pipe, or another worker's could be mixed into it."""
_GATHER = 0.02
_FRACTIONS = [f".{millisecond:03}Z" for millisecond in range(1000)]
# A notice is about the process itself, such as the port that it listens on. No level hides it.
_LEVELS = {"debug": 0, "info": 1, "warning": 2, "error": 3, "notice": 4}

_FOUR_PLAIN = re.compile("\n".join([r"[\w.:/+=#-]{0,64}"] * 4), re.ASCII).fullmatch
# Wider than any address syntax, on purpose: a quoted local part may hold spaces, and a look-alike or
# URL-encoded at sign gives an address away just as well.
_AT = r"(?:[@＠﹫]|%40)"
ADDRESS = re.compile(rf'(?<!\S)(?:\S*?"[^"]*"|\S*?){_AT}\S*')


def mask(text: str, longest: int = 1000) -> str:
    """Return text of bounded length, with whatever looks like an email address removed."""
    # Masking comes before the cut, which could otherwise part a local part from its at sign.
    head = text[: longest + 400]
    masked = ADDRESS.sub("[address]", head)
    if len(head) < len(text):
        return masked[: max(0, len(masked) - 400)][:longest] + "…"
    return masked if len(masked) <= longest else masked[:longest] + "…"


def _token(text: str, longest: int = 64) -> str:
    """Return a peer's identifier as the inside of a JSON string. RFC 5730 allows 64 characters."""
    return json.dumps(mask(text, longest))[1:-1]


@lru_cache(maxsize=256)
def _why(phrases: tuple[str, ...]) -> str:
    return f',"why":{json.dumps(phrases)}'


def _rare_fields(report: Report) -> str:
    """Return the fields of a login, of a change that was only observed, and of a fault."""
    fields: dict[str, object] = {
        "would": report.would,
        "wouldCode": report.would_code,
        "echo": report.echo,
        "detail": mask(report.detail, 300),
    }
    fields = {name: value for name, value in fields.items() if value}
    if login := report.login:
        fields |= {"dialect": login.dialect, "registryDialect": login.registry_dialect}
        uris = [mask(uri, 100) for uri in login.ext_uris]
        while len(json.dumps(uris)) > _URI_BYTES:
            uris.pop()
        fields["extURIs"] = uris
    return "," + json.dumps(fields, separators=(",", ":"))[1:-1]


def context(route: str, session: str, peer: str) -> str:
    """Return the fields that all of one connection's lines share, formatted once."""
    return "," + json.dumps({"route": route, "session": session, "peer": peer}, separators=(",", ":"))[1:-1]


class Log:
    def __init__(self, fd: int = 2, *, level: str = "info", shared: bool = False) -> None:
        self.set_level(level)
        self._fd = fd
        # Only a write of up to PIPE_BUF bytes is sure not to be mixed with another process's.
        self._batch = select.PIPE_BUF if shared and not stat.S_ISREG(os.fstat(fd).st_mode) else 1 << 18
        self._lines: deque[str] = deque()
        self._wanted = threading.Event()
        self._idle = True
        self._closing = False
        self._second, self._date = 0, ""
        self._overflowed = self._unwritten = 0
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        return self._overflowed + self._unwritten

    def set_level(self, level: str) -> None:
        self._least = _LEVELS[level]

    def event(self, level: str, event: str, context: str = "", /, **fields: str | float) -> None:
        if _LEVELS[level] >= self._least:
            self._add(self._format(level, event, context, fields))

    def exchange(self, context: str, report: Report, seconds: float) -> None:
        if self._least > _LEVELS["info"]:
            return
        cl_id, cl_trid, sv_trid, name = report.cl_id, report.cl_trid, report.sv_trid, report.object
        if not _FOUR_PLAIN(f"{cl_id}\n{cl_trid}\n{sv_trid}\n{name}"):
            cl_id, cl_trid, sv_trid = map(_token, (cl_id, cl_trid, sv_trid))
            name = _token(name, 255 if name.isascii() else 64)
        rest = f',"object":"{name}"' if name else ""
        if report.observed:
            rest += ',"mode":"observe"'
        if report.why:
            rest += _why(report.why)
        if report.detail or report.would or report.login or report.echo:
            rest += _rare_fields(report)
        self._add(
            f'{{"time":"{self._now()}","level":"info","event":"exchange"{context},'
            f'"clID":"{cl_id}","command":"{report.command}",'
            f'"clTRID":"{cl_trid}","svTRID":"{sv_trid}",'
            f'"code":{report.code},"action":"{report.action}","ms":{seconds * 1000:.2f}{rest}}}\n'
        )

    def close(self, patience: float = 2.0) -> None:
        """Write what is waiting, unless the reader takes too long."""
        self._closing = True
        self._wanted.set()
        self._thread.join(patience)

    def _format(self, level: str, event: str, context: str, fields: dict[str, str | float]) -> str:
        rest = "".join(
            f',"{name}":{json.dumps(mask(value) if isinstance(value, str) else value)}'
            for name, value in fields.items()
        )
        return f'{{"time":"{self._now()}","level":"{level}","event":"{event}"{context}{rest}}}\n'

    def _now(self) -> str:
        second, millisecond = divmod(time.time_ns() // 1_000_000, 1000)
        if second != self._second:
            self._date = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))
            self._second = second
        return self._date + _FRACTIONS[millisecond]

    def _add(self, line: str) -> None:
        if len(self._lines) >= MAX_WAITING:
            self._overflowed += 1
            return
        self._lines.append(line)
        if self._idle:
            self._idle = False
            self._wanted.set()

    def _run(self) -> None:
        reported = 0
        while self._lines or not self._closing:
            if not self._closing:
                self._wanted.wait()
                time.sleep(_GATHER)
            self._wanted.clear()
            self._idle = True
            for batch in self._batches():
                self._unwritten += self._write(batch).count(b"\n")
            if (dropped := self.dropped) > reported:
                notice = self._format("warning", "log-dropped", "", {"lines": dropped - reported})
                if not self._write(notice.encode()):
                    reported = dropped

    def _batches(self) -> Iterator[bytes]:
        batch: list[str] = []
        size = 0
        for _ in range(len(self._lines)):
            line = self._lines.popleft()
            if batch and size + len(line) > self._batch:
                yield "".join(batch).encode()
                batch, size = [], 0
            batch.append(line)
            size += len(line)
        if batch:
            yield "".join(batch).encode()

    def _write(self, data: bytes) -> bytes:
        """Return what could not be written."""
        while data:
            try:
                data = data[os.write(self._fd, data) :]
            except BlockingIOError:
                select.select([], [self._fd], [])
            except OSError:
                break
        return data
