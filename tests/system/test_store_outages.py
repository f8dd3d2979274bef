"""The real process, with its database stopped, locked or full."""

import pytest

from eppproxy.sandbox import commands
from tests.rig import PATIENCE, until
from tests.store.databases import postgres, postgresql, sqlite
from tests.system.stage import new_stage
from tests.system.writes import BOTH, WRITES, Write, create, id_for, view

__all__ = ["new_stage", "postgres", "postgresql", "sqlite"]


def outages(database, stage):
    yield "locked", database.locked()
    yield "full", database.full(stage.proxy.process.pid)
    if database.name == "postgresql":
        yield "stopped", database.server.stopped(crash=True)


def writes_in(frames):
    return sum(any(verb in frame for verb in (b"<create", b"<update", b"<delete")) for frame in frames)


def plain_life(id):
    """Nothing in it needs the store."""
    yield commands.create_contact(id, "a@example.com")
    yield commands.update("contact", id, email="b@example.com")
    yield commands.info("contact", id)
    yield commands.delete("contact", id)


def succeeds(client, frame):
    """Try until the proxy no longer answers 2400."""
    return until(lambda: (code := client.ask(frame).code) != 2400 and code) == 1000


def test_what_needs_the_store_gets_2400_and_the_rest_flows(new_stage):
    stage = new_stage(store_timeout=1)
    registry, database, bystander, legacy = (
        stage.registry,
        stage.database,
        stage.log_in(),
        stage.log_in("legacy"),
    )
    writes = [write for write in WRITES if write.verdict == "applied"]
    clients = [stage.log_in(write.dialect) for write in writes]

    for name, outage in outages(database, stage):
        ids = [id_for(write.kind, f"{name}{number}") for number, write in enumerate(writes)]
        for write, client, id in zip(writes, clients, ids, strict=True):
            assert not write.before or succeeds(client, create(write.kind, write.dialect, id, write.before))
        # This one is at the registry when the database goes.
        caught = stage.prepare(Write("create", None, BOTH), "applied", f"{name}caught")
        caught.start()
        assert caught.reached.wait(PATIENCE)
        registry.notify("ClientX", name)
        sent = len(registry.received)

        with outage:
            caught.released.set()
            for write, client, id in zip(writes, clients, ids, strict=True):
                client.send(write.frame(id))
            assert bystander.ask(commands.check("domain", "a.example")).code == 1000
            assert (message := bystander.ask(commands.poll())).code == 1301
            assert bystander.ask(commands.poll(message.message_id)).code == 1000
            assert [client.receive().code for client in clients] == [2400] * len(writes), name
            assert caught.client.receive().code == 1000
            assert not writes_in(registry.received[sent:])
            for frame in plain_life(f"{name}plain"):
                assert legacy.ask(frame).code == 1000, name
            sent = len(registry.received)
            if name in ("locked", "full"):
                assert view(bystander, "contact", ids[1]) == BOTH
            else:
                assert bystander.ask(commands.info("contact", ids[1])).code == 2400

        for write, client, id in zip(writes, clients, ids, strict=True):
            assert succeeds(client, commands.info(write.kind, id)) == bool(write.before)
            assert view(client, write.kind, id) == write.before, (name, write)
            assert succeeds(client, write.frame(id))
            assert view(client, write.kind, id) == write.after, (name, write)
        assert writes_in(registry.received[sent:]) == sum(not write.local for write in writes)
        assert view(bystander, "contact", caught.id) == BOTH
    until(lambda: database.sql("SELECT count(*) FROM intents") == [(0,)], "every outcome to be recorded")


@pytest.mark.parametrize("new_stage", ["postgresql"], indirect=True)
def test_a_proxy_starts_and_serves_without_its_postgresql(new_stage, postgresql):
    frame = create("contact", "addlEmail", "c01", BOTH)

    with postgresql.server.stopped():
        client = new_stage().log_in()
        assert client.ask(commands.check("domain", "a.example")).code == 1000
        assert client.ask(frame).code == 2400

    assert client.ask(frame).code == 1000
    assert view(client, "contact", "c01") == BOTH
