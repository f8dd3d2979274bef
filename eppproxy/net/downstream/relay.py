"""An admitted connection: it joins a client's stream, a session and a registry, and ends all three."""

import time
from collections.abc import Collection
from time import monotonic

from twisted.internet.defer import CancelledError, Deferred
from twisted.python.failure import Failure

from eppproxy.config.load import Route
from eppproxy.epp.framing import pack
from eppproxy.epp.results import Refusal
from eppproxy.net.caller import Caller
from eppproxy.net.downstream.admission import check_identity, check_trust
from eppproxy.net.downstream.intake import Intake
from eppproxy.net.downstream.phases import Event, Lifecycle, Phase
from eppproxy.net.downstream.quota import Quota
from eppproxy.net.downstream.timeouts import Timeouts
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.stream import CONGESTED, Stream
from eppproxy.net.upstream.dial import dial_in_order
from eppproxy.net.upstream.interface import Upstream
from eppproxy.session.session import Session
from eppproxy.session.transport import Report
from eppproxy.telemetry import faults

_STANDING_WARNINGS = ("foreign-envelope", "not-offered")
"""Every session of a route would repeat these, so each is logged once until a reload."""


class Relay:
    def __init__(self, worker: WorkerState, route: Route, caller: Caller, client: Stream, slot: int) -> None:
        self.route, self.caller = route, caller
        self._worker, self._client, self._slot = worker, client, slot
        self.limits, self._policy = route.limits, route.policy
        self.lifecycle, self.timeouts, self.quota = Lifecycle(), Timeouts(), Quota(worker, route)
        self.session = Session(self, lambda: self._policy, worker.store, self._identities, self.quota)
        self.connected_at, self.exchanges = time.time(), 0
        self.congested = False
        """The client is not reading its answers, so neither side is read."""
        self._registry: Upstream | None = None
        self._intake = Intake(worker, self, client)
        self._last_code = 0
        self._ending = "session-ended", ""
        """The reason and the detail for the log."""
        self._choose_limits()
        worker.relays.add(self)
        if worker.on_relay:
            worker.on_relay(self)
        client.on_data, client.on_end = self._intake.take, self._client_ended
        client.on_drained = self._client_drained
        self._dialling = Deferred.fromCoroutine(dial_in_order(worker, route, caller))
        self._dialling.addCallback(self._dialled).addErrback(self._dial_broke)

    # The worker's side: Admitted.

    @property
    def idle(self) -> float:
        return monotonic() - self.timeouts.active

    def reroute(self, route: Route) -> None:
        """Go on under a new configuration, or end if it would not admit this caller."""
        self.route = self.quota.route = route
        try:
            check_identity(route, self.caller)
            check_trust(self._worker, route, self.caller)
        except Refusal as refusal:
            self.end(refusal.cause, refusal.reason)
        else:
            self._choose_limits()

    def end(self, cause: str, reason: str) -> None:
        """Answer the commands in flight, then send a 2500 with this reason and close."""
        if not self._begin_ending(cause):
            return
        self._client.pause(True)
        if self._registry:
            self.session.expel(2500, cause, reason)
        else:
            self.to_client(Refusal(2500, cause, reason).render())
            self.close()

    def drain(self) -> None:
        self.end("shutdown", "The server is shutting down. Connect again.")

    def abandon(self, reason: str, detail: str = "") -> None:
        """Give up on the registry. Whatever it still owes has an unknown outcome, and gets no answer."""
        self.lifecycle.advance(Event.END)
        self._ending = reason, detail
        if self._registry:
            self._registry.abort()
        self.session.registry_closed()

    def check(self, now: float) -> None:
        """Apply the timeouts."""
        session, limits, timeouts = self.session, self.limits, self.timeouts
        if timeouts.stalled(now, limits, self._client):
            self._client.abort()
            self.lifecycle.advance(Event.END)
            self._ending = "client-stalled", "the client read nothing for frame_timeout"
            self._client_ended(None)
        elif self._registry is None or self.congested:
            return
        elif session.asked_at is not None:
            if timeouts.unanswered(now, limits, session.asked_at):
                self.abandon("answer-timeout", "the registry did not answer within answer_timeout")
        elif self.lifecycle.phase is Phase.OPEN and (missed := timeouts.missed(now, limits, session)):
            self.end(*missed)

    # The session's side: SessionTransport.

    def to_client(self, frame: bytes) -> None:
        self._client.write(pack(frame))
        if self._client.unsent > CONGESTED and not self.congested and self._registry:
            self.congested = True
            self._registry.pause(True)
            self.session.pause()

    def to_registry(self, frame: bytes) -> None:
        assert self._registry
        self._registry.send(frame)

    def close(self) -> None:
        if not self.lifecycle.advance(Event.CLOSE):
            return
        worker, (reason, detail) = self._worker, self._ending
        if self._last_code == 1500 and reason in ("client-closed", "registry-closed"):
            reason, detail = "logout", ""
        worker.relays.discard(self)
        worker.counters.remove_connection(self._slot)
        self.quota.release()
        self._intake.release()
        worker.close(self._client)
        if self._registry:
            worker.close(self._registry)
        else:
            self._dialling.cancel()
        worker.metrics.count("disconnects_total", self.route.name, reason)
        level, facts = ("warning", {"detail": detail}) if detail else ("info", {})
        worker.log.event(level, "disconnected", self.caller.context, reason=reason, **facts)
        worker.reactor.callLater(0, self._part)

    def crashed(self, error: BaseException | None) -> None:
        faults.record(self._worker.log, self._worker.metrics, error, self.caller.context)
        if self.lifecycle.phase is Phase.CLOSED:
            return
        try:
            self.abandon("internal-error")
        finally:
            self.close()

    def progressed(self) -> None:
        if self._client.paused:
            self._intake.take()

    def report(self, report: Report) -> None:
        self.timeouts.active = now = monotonic()
        self.exchanges += 1
        self._last_code = report.code or self._last_code
        self._worker.metrics.exchange(self.route.name, report, now - report.started)
        self._worker.log.exchange(self.caller.context, report, now - report.started)
        if report.command == "login":
            self._choose_limits()
        elif report.command == "logout" and report.code < 2000 and not self.session.logged_in:
            self.timeouts.anonymous_since = now
            self.quota.release()

    def warn(self, event: str, message: str) -> None:
        worker, route = self._worker, self.route
        worker.metrics.count("warnings_total", route.name, event)
        if event in _STANDING_WARNINGS:
            if worker.warned.get((route.name, event)) is route:
                return
            worker.warned[route.name, event] = route
        worker.log.event("warning", event, self.caller.context, detail=message)
        if event == "internal-error":
            worker.metrics.count("internal_errors_total")

    # The client's side.

    def _identities(self) -> Collection[str] | None:
        registrars = self.caller.registrars(self.route)
        return {registrar.cl_id for registrar in registrars} if self.route.registrars else None

    def _choose_limits(self) -> None:
        route, session = self.route, self.session
        registrar = route.registrars.get(session.cl_id) if session.logged_in else self.caller.registrar(route)
        if session.logged_in and route.registrars and registrar not in self.caller.registrars(route):
            self.end("registrar-removed", "This certificate may no longer be used with this clID.")
        self.limits = route.limits_for(registrar.cl_id if registrar else "")
        # This session's records belong to the registry that it is connected to.
        if route.policy.registry_id == self._policy.registry_id:
            self._policy = (registrar and registrar.policy) or route.policy

    def _client_drained(self) -> None:
        if self.congested and self._registry:
            self.congested = False
            self.timeouts.listening_since = monotonic()
            self._registry.pause(False)
            self.session.resume()
        self.progressed()

    def _client_ended(self, _: Exception | None) -> None:
        self._begin_ending("client-closed")
        if self._registry is None:
            return self.close()
        self.session.client_closed()
        # Nothing more is sent to the client, and the registry must be heard for the outcome of a write.
        return self._client_drained()

    # The registry's side.

    def _dial_broke(self, failure: Failure) -> None:
        if not isinstance(failure.value, CancelledError):
            self.crashed(failure.value)

    def _dialled(self, registry: Upstream | None) -> None:
        if registry is None:
            self.end("registry-unreachable", "The registry cannot be reached. Try again later.")
            return
        self._registry = registry
        self._worker.greetings[self.route.name] = registry.first
        self.timeouts.anonymous_since = monotonic()
        self.lifecycle.advance(Event.GREETED)
        self._from_registry(registry.first)
        if self.lifecycle.phase is not Phase.CLOSED:
            registry.start(self._from_registry, self._registry_ended)

    def _from_registry(self, frame: bytes) -> None:
        try:
            self.session.from_registry(frame)
        except Exception as error:
            self.crashed(error)
        if self._client.paused:
            self._intake.take()

    def _registry_ended(self, reason: str, detail: str) -> None:
        self._begin_ending(reason, detail)
        self.abandon(*self._ending)

    def _begin_ending(self, reason: str, detail: str = "") -> bool:
        """Say whether this is the first reason to end, which is the one that is logged."""
        if first := self.lifecycle.advance(Event.END):
            self._ending = reason, detail
        return first

    def _part(self) -> None:
        # These refer back to the relay. Parted, all go at once, and not when the collector finds them.
        del self.session, self._intake
