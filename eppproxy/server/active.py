"""The configuration that is in force, its sockets, and how a reload changes them."""

import os
import resource
from contextlib import suppress
from dataclasses import replace

from eppproxy.config.load import Config, ConfigError, load
from eppproxy.server.sockets import ListenError, Sockets, bound_address, listener_of, wanted
from eppproxy.telemetry import faults
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

_NEED_RESTART = ("store", "store_id", "store_timeout", "workers")


class ActiveConfig:
    def __init__(self, config: Config, log: Log, metrics: Metrics) -> None:
        """Raises ListenError."""
        self.config = config
        self.sockets = Sockets()
        self.sockets.rebind(wanted(config))
        self._log, self._metrics = log, metrics
        self._announced: set[tuple[str, str]] = set()
        self._files = _raise_file_limit()
        metrics.samples["last_reload_successful",] = 1

    def started(self) -> None:
        self._announce()
        self._log.event("notice", "ready", pid=os.getpid(), workers=self.config.workers)

    def reload(self) -> bool:
        """Read the file again and bind what it names, or say why not. This blocks."""
        try:
            config = load(self.config.path, self.config)
            self.sockets.rebind(wanted(config))
        except ConfigError as error:
            return self._rejected(*error.problems)
        except ListenError as error:
            return self._rejected(error)
        except Exception as error:
            faults.record(self._log, self._metrics, error)
            return self._rejected("loading it met an internal error")
        for key in (key for key in _NEED_RESTART if getattr(config, key) != getattr(self.config, key)):
            detail = f"{key} has changed, and keeps its old value until the proxy is restarted"
            self._log.event("warning", "restart-needed", key=key, detail=detail)
        self.config = as_reloaded(config, self.config)
        self._log.set_level(config.log.level)
        return True

    def reloaded(self, everywhere: bool = True) -> None:
        """The workers have taken up what `reload` read."""
        if not everywhere:
            self._rejected("a worker could not read the files, or found them changed. Send SIGHUP again")
            return
        self._announce()
        self._metrics.count("reloads_total", "ok")
        self._metrics.samples["last_reload_successful",] = 1
        self._log.event("notice", "reloaded", routes=len(self.config.routes))

    def draining(self) -> None:
        """Give up every socket but the control socket, which can still say who is left."""
        self.sockets.rebind({name: at for name, at in wanted(self.config).items() if name == "control"})

    def _rejected(self, *problems: object) -> bool:
        for problem in problems:
            self._log.event("error", "configuration-error", detail=str(problem))
        self._metrics.count("reloads_total", "failed")
        self._metrics.samples["last_reload_successful",] = 0
        self._log.event("error", "reload-failed", detail="the previous configuration is still in force")
        return False

    def _announce(self) -> None:
        listening = [(listener_of(name), bound_address(sock)) for name, sock in self.sockets.by_name.items()]
        for name, address in sorted(self._announced.difference(listening)):
            self._log.event("notice", "not-listening", listener=name, address=address)
        for name, address in listening:
            if (name, address) not in self._announced:
                self._log.event("notice", "listening", listener=name, address=address)
        self._announced = set(listening)
        for warning in self.config.warnings:
            self._log.event("warning", "configuration-warning", detail=str(warning))
        # Each session is two sockets, and the store and the listeners need a few.
        sessions = (self._files - 50) // 2 * self.config.workers
        if sessions < max(route.limits.connections for route in self.config.routes.values()):
            detail = f"the open-file limit allows about {sessions} sessions, fewer than limits.connections"
            self._log.event("warning", "file-limit", detail=detail, files=self._files)


def as_reloaded(fresh: Config, running: Config) -> Config:
    """Return the fresh configuration, less the changes that need a restart."""
    return replace(fresh, **{key: getattr(running, key) for key in _NEED_RESTART})


def _raise_file_limit() -> int:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # macOS reports no hard limit, and refuses a soft one that is too large.
    for files in (1 << 20 if hard == resource.RLIM_INFINITY else min(hard, 1 << 20), 10240):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, files), hard))
            return max(soft, files)
    return soft
