"""Faults in the proxy itself, logged without their messages, which could quote a frame."""

import logging
import sys
import threading
import traceback
import warnings
from pathlib import PurePath
from typing import Any

from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics


def record(log: Log, metrics: Metrics, error: BaseException | None, context: str = "") -> None:
    """Say what kind of error it was and where it was raised."""
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    places = [f"{'/'.join(PurePath(frame.f_code.co_filename).parts[-2:])}:{line}" for frame, line in frames]
    metrics.count("internal_errors_total")
    log.event("error", "internal-error", context, error=type(error).__name__, at=" < ".join(places[:-13:-1]))


def capture(log: Log, metrics: Metrics) -> None:
    """Take over each way in which Python, Twisted or a library would print to standard error."""
    from twisted.logger import LogLevel, globalLogBeginner
    from twisted.python import log as twisted_log

    def from_twisted(event: dict[str, Any]) -> None:
        if failure := event.get("log_failure") or event.get("failure"):
            record(log, metrics, failure.value)
        elif event.get("log_level") in (LogLevel.warn, LogLevel.error, LogLevel.critical):
            log.event("warning", "library", source=event.get("log_namespace", "twisted"))

    def from_warnings(_: object, category: type[Warning], filename: str, line: int, *__: object) -> None:
        log.event("warning", "library", source=f"{PurePath(filename).name}:{line}", error=category.__name__)

    class FromLogging(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name.startswith("eppproxy."):
                log.event("warning", record.name.split(".")[1], detail=record.getMessage())
            else:
                log.event("warning", "library", source=f"{record.name}:{record.lineno}")

    globalLogBeginner.beginLoggingTo([from_twisted], redirectStandardIO=False)  # type: ignore[list-item]
    # The reactor wraps every event in this, to set a prefix that this log has no use for.
    twisted_log.callWithLogger = lambda _, handler, *arguments: handler(*arguments)
    warnings.showwarning = from_warnings  # type: ignore[assignment]
    logging.basicConfig(handlers=[FromLogging()], level=logging.WARNING, force=True)
    threading.excepthook = lambda event: record(log, metrics, event.exc_value)
    sys.unraisablehook = lambda event: record(log, metrics, event.exc_value)
