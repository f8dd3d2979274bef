"""An admitted connection: one session's transport, with its sizes, timeouts, rate and back-pressure."""

from collections.abc import Collection
from time import monotonic

from twisted.internet.defer import CancelledError, Deferred
from twisted.python.failure import Failure

from eppproxy.config.load import Route
from eppproxy.epp.framing import Deframer, FramingError, pack
from eppproxy.epp.results import Refusal
from eppproxy.net.caller import Caller
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.stream import CONGESTED, Stream
from eppproxy.net.upstream.dial import Answered, dial_in_order
from eppproxy.session.session import Session
from eppproxy.session.transport import Report
from eppproxy.telemetry import faults


class Relay:
    def __init__(self, worker: WorkerState, route: Route, caller: Caller, client: Stream, slot: int) -> None:
        self.route = route
        self._worker, self._caller, self._client, self._slot = worker, caller, client, slot
        self._policy = route.policy
        self.session = Session(self, lambda: self._policy, worker.store, self._identities)
        self._registry: Stream | None = None
        self._commands, self._responses = Deframer(0), Deframer(0)
        self._anonymous_since = self._active = monotonic()
        self._partial_since = self._rate_due = self._listening_since = 0.0
        self._stall = -1, 0.0
        self._last_code = 0
        self._taking = self._held = self._congested = self._delayed = self._closed = False
        self._ending: tuple[str, str] | None = None
        """Why the connection is ending. Once it is set, no more commands are taken."""
        worker.relays.add(self)
        client.on_data, client.on_end = self._from_client, self._client_ended
        client.on_drained = self._client_drained
        self._dialling = Deferred.fromCoroutine(dial_in_order(worker, route, caller))
        self._dialling.addCallback(self._dialled).addErrback(self._dial_broke)

    def reroute(self, route: Route) -> None:
        self.route = route
        # This session's records belong to the registry that it is connected to.
        if route.policy.registry_id == self._policy.registry_id:
            self._policy = route.policy

    def drain(self) -> None:
        self._expel("shutdown", "The server is shutting down. Connect again.")

    def abandon(self, reason: str, detail: str = "") -> None:
        """Give up on the registry. Whatever it still owes has an unknown outcome, and gets no answer."""
        self._ending = reason, detail
        if self._registry:
            self._registry.abort()
        self.session.registry_closed()

    def check(self, now: float) -> None:
        """Apply the timeouts. One sweep calls this for every connection, so a command needs no timer."""
        session, limits, client = self.session, self.route.limits, self._client
        if session.logged_in:
            self._anonymous_since = now
        if not client.unsent or client.sent_late != self._stall[0]:
            self._stall = client.sent_late, now
        if now - self._stall[1] > limits.frame_timeout and client.unsent:
            self._ending = "client-stalled", "the client read nothing for frame_timeout"
            client.abort()
            self._client_ended(None)
        elif self._registry is None or self._congested:
            return
        elif (asked_at := session.asked_at) is not None:
            if now - max(asked_at, self._listening_since) > limits.answer_timeout:
                self.abandon("answer-timeout", "the registry did not answer within answer_timeout")
        elif self._partial_since and now - self._partial_since > limits.frame_timeout:
            self._expel("frame-timeout", f"A frame must arrive within {limits.frame_timeout:g} seconds.")
        elif session.backlog or (not session.logged_in and self._too_late_to_log_in(now)):
            return
        elif now - self._active > limits.idle_timeout and not len(self._commands):
            self._expel("idle-timeout", f"The session was idle for {limits.idle_timeout:g} seconds.")

    # The session's side: SessionTransport.

    def to_client(self, frame: bytes) -> None:
        self._client.write(pack(frame))
        if self._client.unsent > CONGESTED and not self._congested and self._registry:
            self._congested = True
            self._registry.pause(True)
            self.session.pause()

    def to_registry(self, frame: bytes) -> None:
        assert self._registry
        self._registry.write(pack(frame))

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        worker = self._worker
        reason, detail = self._ending = self._ending or ("session-ended", "")
        if self._last_code == 1500 and reason in ("client-closed", "registry-closed"):
            reason, detail = "logout", ""
        worker.relays.discard(self)
        worker.counters.remove_connection(self._slot)
        worker.close(self._client)
        if self._registry:
            worker.close(self._registry)
        else:
            self._dialling.cancel()
        worker.metrics.count("disconnects_total", self.route.name, reason)
        level, facts = ("warning", {"detail": detail}) if detail else ("info", {})
        worker.log.event(level, "disconnected", self._caller.context, reason=reason, **facts)
        # The session refers back to this. Parted, both go at once, and not when the collector finds them.
        worker.reactor.callLater(0, delattr, self, "session")

    def crashed(self, error: BaseException | None) -> None:
        faults.record(self._worker.log, self._worker.metrics, error, self._caller.context)
        if self._closed:
            return
        try:
            self.abandon("internal-error")
        finally:
            self.close()

    def progressed(self) -> None:
        if self._held:
            self._take()

    def report(self, report: Report) -> None:
        self._active = now = monotonic()
        self._last_code = report.code or self._last_code
        self._worker.metrics.exchange(self.route.name, report, now - report.started)
        self._worker.log.exchange(self._caller.context, report, now - report.started)

    def warn(self, event: str, message: str) -> None:
        self._worker.metrics.count("warnings_total", self.route.name, event)
        self._worker.log.event("warning", event, self._caller.context, detail=message)
        if event == "internal-error":
            self._worker.metrics.count("internal_errors_total")

    # The client's side.

    def _from_client(self, data: bytes) -> None:
        self._commands.feed(data)
        self._take()

    def _take(self) -> None:
        """Give the session each command that it has room for, and read on only if there is room for more."""
        if self._taking:
            return
        self._taking = True
        try:
            while (room := self._has_room()) and len(self._commands) and self._take_one():
                self._partial_since = 0.0
            self._hold(not room or self._delayed or bool(self._ending))
        except FramingError as error:
            self._hold(True)
            # A login that is still unanswered may yet raise the limit.
            if self.session.logged_in or not self.session.backlog:
                self._expel("frame-size", f"The frame cannot be accepted: {error}.")
        except Exception as error:
            self.crashed(error)
        finally:
            self._taking = False

    def _hold(self, held: bool) -> None:
        if held != self._held:
            # A client that is not being read is not to blame for a half-sent frame.
            self._held, self._partial_since = held, 0.0
            self._client.pause(held)

    def _has_room(self) -> bool:
        return (
            self._registry is not None
            and not (self._ending or self._congested or self._delayed)
            and self.session.backlog < self._policy.max_pipelined
            and self._registry.unsent <= CONGESTED
        )

    def _take_one(self) -> bool:
        limits, logged_in = self.route.limits, self.session.logged_in
        if not logged_in and self._too_late_to_log_in(monotonic()):
            return False
        if rate := limits.command_rate:
            # A second's worth of commands may come at once. After that they are evenly spaced.
            wait = self._rate_due - monotonic() - max(0, 1 - 1 / rate)
            if wait > 0:
                self._delayed = True
                self._worker.metrics.count("rate_delays_total", self.route.name)
                self._worker.reactor.callLater(wait, self._undelay)
                return False
        self._commands.limit = limits.command_bytes if logged_in else limits.login_bytes
        if (frame := self._commands.take()) is None:
            self._partial_since = self._partial_since or monotonic()
            return False
        if rate:
            self._rate_due = max(self._rate_due, monotonic()) + 1 / rate
        self.session.from_client(frame)
        return True

    def _too_late_to_log_in(self, now: float) -> bool:
        if late := now - self._anonymous_since > (allowed := self.route.limits.login_timeout):
            self._expel("login-timeout", f"Log in within {allowed:g} seconds of the greeting.")
        return late

    def _undelay(self) -> None:
        self._delayed = False
        self._take()

    def _client_drained(self) -> None:
        if self._congested and self._registry:
            self._congested = False
            self._listening_since = monotonic()
            self._registry.pause(False)
            self.session.resume()
        self._take()

    def _client_ended(self, _: Exception | None) -> None:
        self._ending = self._ending or ("client-closed", "")
        if self._registry is None:
            return self.close()
        self.session.client_closed()
        # Nothing more is sent to the client, and the registry must be heard for the outcome of a write.
        return self._client_drained()

    def _identities(self) -> Collection[str] | None:
        registrars = self._caller.registrars(self.route)
        return {registrar.cl_id for registrar in registrars} if self.route.registrars else None

    def _expel(self, cause: str, reason: str) -> None:
        if self._ending:
            return
        self._ending = cause, ""
        self._hold(True)
        if self._registry:
            self.session.expel(2500, cause, reason)
        else:
            self.to_client(Refusal(2500, cause, reason).render())
            self.close()

    # The registry's side.

    def _dial_broke(self, failure: Failure) -> None:
        if not isinstance(failure.value, CancelledError):
            self.crashed(failure.value)

    def _dialled(self, answered: Answered | None) -> None:
        if answered is None:
            self._expel("registry-unreachable", "The registry cannot be reached. Try again later.")
            return
        self._registry = registry = answered.stream
        self._responses = answered.deframer
        registry.on_data, registry.on_end = self._from_registry, self._registry_ended
        registry.on_drained = self._take
        self._anonymous_since = monotonic()
        self.session.from_registry(answered.first)
        self._from_registry(b"")

    def _from_registry(self, data: bytes) -> None:
        responses = self._responses
        responses.feed(data)
        try:
            while len(responses) and not self._closed and (frame := responses.take()) is not None:
                self.session.from_registry(frame)
        except FramingError as error:
            self.abandon("response-size", f"the registry's frame cannot be accepted: {error}")
        except Exception as error:
            self.crashed(error)
        if self._held:
            self._take()

    def _registry_ended(self, error: Exception | None) -> None:
        if self._ending or not (error or len(self._responses)):
            self.abandon(*self._ending or ("registry-closed", ""))
        else:
            self.abandon("registry-closed", "the connection to the registry broke")
