"""The same random traffic goes to twin registries, one direct and one through the real proxy, over TLS.

For a longer search, set EPPPROXY_EXAMPLES to the number of seeds for each test.
"""

import itertools
import os
import random
import re
from contextlib import ExitStack, contextmanager, nullcontext

import pytest

from eppproxy.epp.framing import Deframer, pack
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI, EMAIL_DIALECTS, IDN
from eppproxy.sandbox.registry import Registry
from tests.store.databases import Sqlite
from tests.system.traffic import Traffic
from tests.system.writes import ROUTE

SEEDS = range(int(os.environ.get("EPPPROXY_EXAMPLES", "1")))
REGISTRARS = ("ClientX", "ClientY")
STORES = ("proxy", "proxy_without_a_store")
ROUTES = {
    "main": {},
    "utf8": {"registry": {"accepts_utf8": True}},
    "observing": {"mode": "observe", "registry": {"id": "observed"}},
}
# A frame that the proxy changes gets the proxy's XML declaration.
_OFFER = re.compile(rf"^<\?xml.*?>\s*|<extURI>({ADDL_EMAIL}|{EAI}|{IDN})</extURI>".encode())
_NO_EXTENSIONS = b"<svcExtension></svcExtension>"
_DATE = re.compile(rb"\d{4}-\d\d-\d\dT[\d:.]+(Z|\+02:00)")


@pytest.fixture(scope="module")
def upstream(rig):
    return rig.upstream()


def serve(rig, upstream, **settings):
    routes = {name: rig.route(upstream, **ROUTE) for name in ROUTES}
    proxy = rig.configure(routes, **settings)
    proxy.write(routes=ROUTES)
    return proxy.start()


@pytest.fixture(scope="module")
def proxy(rig, upstream):
    return serve(rig, upstream)


@pytest.fixture(scope="module")
def proxy_without_a_store(rig, upstream):
    pytest.importorskip("psycopg")
    return serve(rig, upstream, store=f"postgresql://nobody@{rig.dead_address()}/nothing")


def frames_from(sock):
    """Unlike a client, this does not parse them."""
    deframer = Deframer(1 << 20)
    while True:
        while (frame := deframer.take()) is None:
            deframer.feed(data := sock.recv(65536))
            assert data, "the proxy closed the connection"
        yield frame


class Twins(ExitStack):
    def __init__(self, proxy, upstream, route, habits=(), **registry):
        super().__init__()
        self.proxy, self.upstream, self.route = proxy, upstream, route
        self.behind, self.direct = (Registry(habits=Habits.named(*habits), **registry) for _ in range(2))
        self.answers, self.codes, self.sessions = set(), set(), {}
        upstream.registry, upstream.script = self.behind, self._note

    def _note(self, frame, handle):
        self.answers.add(answer := handle(frame))
        if self.behind.habits.greets_twice and b"<login>" in frame and b'code="1000"' in answer:
            self.upstream.calls[-1].socket.sendall(pack(self.behind.connect().greeting()))
        return answer

    def alike(self, frame):
        """Without what twins cannot share: the time, and unless the proxy only observes, its offer."""
        offers = self.route != "observing" and b"<greeting>" in frame
        return _DATE.sub(b"", _OFFER.sub(b"", frame).replace(_NO_EXTENSIONS, b"") if offers else frame)

    def log_in(self, **login):
        for cl_id in REGISTRARS:
            sock, direct = self.enter_context(self.proxy.secure(self.route)), self.direct.connect()
            self.sessions[cl_id] = sock, (answers := frames_from(sock)), direct
            assert self.alike(next(answers)) == self.alike(direct.greeting())
            # A login that the registry refuses is followed by a plain one.
            for frame in (c.login(cl_id, **login), c.login(cl_id)):
                self.send(cl_id, self.direct.mapping.spell(frame))

    def send(self, cl_id, *frames):
        """Send them all before the first is answered."""
        sock, answers, direct = self.sessions[cl_id]
        sock.sendall(b"".join(map(pack, frames)))
        for frame in frames:
            for expected in direct.exchange(frame):
                answer = next(answers)
                assert self.alike(answer) == self.alike(expected), frame
                assert answer in self.answers or b"<greeting>" in answer
                self.codes.update(map(int, re.findall(rb'result code="(\d+)"', answer)))
        assert self.behind.received == self.direct.received

    def play(self, seed, rounds, **options):
        chance, traffic = random.Random(seed), Traffic(seed, self.direct.mapping.spell, **options)
        for _ in range(rounds):
            cl_id = chance.choice(REGISTRARS[:1] * 3 + REGISTRARS)
            self.send(cl_id, *(traffic.command() for _ in range(chance.choice((1, 1, 1, 4)))))
            if chance.random() < 0.15:
                self.poll(cl_id, traffic.message())
        self.poll(cl_id, traffic.message())
        assert {1000, 1301, 2303} <= self.codes

    def poll(self, cl_id, message):
        for registry in (self.behind, self.direct):
            registry.notify(cl_id, *message)
        for queued in list(self.direct.repository.queues[cl_id]):
            self.send(cl_id, *map(self.direct.mapping.spell, (c.poll(), c.poll(queued.id))))

    def keep_records(self):
        """Another client has left contacts with a second address and with an alias."""
        for registry in (self.behind, self.direct):
            registry.repository.objects["domain"].clear()
            registry.purge_unused()
        with self.proxy.log_in(self.route, dialect="eai-20") as client:
            for frame in (
                c.create_contact("kept1", "ann@example.com", c.second("eai-20", "é@example.com")),
                c.create_contact("kept2", "麥克風@example.com"),
            ):
                assert client.ask(frame).code == 1000
        direct = self.direct.connect()
        for frame in self.behind.received[len(self.direct.received) :]:
            direct.handle(frame)


LEGACY_REGISTRIES = {
    "plain": ("main", {}),
    "one that takes UTF-8": ("main", {"habits": ["accepts-utf8"]}),
    "one that is known to": ("utf8", {"habits": ["accepts-utf8"]}),
    "one that breaks XML": ("main", {"habits": ["accepts-utf8", "form-feed", "lags", "pending-create"]}),
    "one that greets twice": ("main", {"habits": ["greets-twice", "refuses-info", "assigns-ids"]}),
    **{name: ("main", {"mapping": name}) for name in MAPPINGS if name != "ietf"},
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", LEGACY_REGISTRIES)
@pytest.mark.parametrize("store", STORES)
def test_a_legacy_pair_sees_the_same_bytes(request, upstream, store, name, seed):
    route, registry = LEGACY_REGISTRIES[name]
    with Twins(request.getfixturevalue(store), upstream, route, **registry) as twins:
        twins.log_in()
        twins.play(f"{store} {name} {seed}", 40)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_does_so_on_contacts_that_have_records_while_the_store_comes_and_goes(rig, upstream, seed):
    database = Sqlite(rig.folder / f"store{seed}.db")
    proxy = serve(rig, upstream, store=database.url, store_timeout=1)

    @contextmanager
    def gone():
        database.path.unlink()
        yield

    with Twins(proxy, upstream, "main", ["accepts-utf8"]) as twins:
        twins.log_in()
        for number, outage in enumerate((nullcontext, database.locked, gone)):
            twins.keep_records()
            with outage():
                twins.play(f"{number} {seed}", 40)
    proxy.kill()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("registry", "store"), list(zip(EMAIL_DIALECTS, itertools.cycle(STORES))))
def test_observing_changes_no_byte_in_any_dialect(request, upstream, store, registry, seed):
    proxy, chance = request.getfixturevalue(store), random.Random(f"{store} {registry} {seed}")
    for client in EMAIL_DIALECTS:
        habits, idn = (
            chance.choice(([], ["ignores-extensions"])),
            chance.choice(("none", "idn-1.0", "verisign")),
        )
        with Twins(proxy, upstream, "observing", habits, dialect=registry, idn=idn) as twins:
            twins.log_in(dialect=client, idn=chance.choice(("none", idn)))
            twins.play(chance.random(), 20, anything=True)

    if store == "proxy":
        database = Sqlite(proxy.folder / "eppproxy.db")
        for table in ("records", "intents", "aliases"):
            assert not database.sql(f"SELECT * FROM {table} WHERE registry = 'observed'")


def test_the_comparison_notices_a_translation(proxy, upstream):
    with Twins(proxy, upstream, "main", dialect="eai-20") as twins, pytest.raises(AssertionError):
        twins.log_in()
