"""Aliases made by the real process, looked up by Postfix's own client with the settings in deploy/."""

import os
import subprocess

import pytest

from eppproxy.sandbox import commands
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.outside import ROOT, program
from tests.rig import Rig
from tests.store.databases import postgres, postgresql
from tests.store.operator import Operator
from tests.system.stage import Stage

__all__ = ["postgres", "postgresql"]

# Each address, and what Postfix is told.
ADDRESSES = {
    "麥克風@example.com": "麥克風@example.com",
    "Éa\u0300\u00e0@faß.example": "Éa\u0300\u00e0@xn--fa-hia.example",
    '"é b, c@d"@example.com': '"é b, c@d"@example.com',
    '"é\\" (x) <y>;"@example.com': '"é\\" (x) <y>;"@example.com',
    "#é|/$%!@example.com": "#é|/$%!@example.com",
}


class Postfix:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        (folder / "main.cf").write_bytes((ROOT / "deploy/postfix/main.cf").read_bytes())
        # Postfix waits for a main.cf that was written a moment ago to settle.
        os.utime(folder / "main.cf", (1, 1))

    def run(self, name, *words, input=None):
        command = [program(name), "-c", self.folder, *words]
        return subprocess.run(command, input=input, capture_output=True, encoding="utf-8")

    def look_up(self, table, keys):
        found = self.run("postmap", "-q", "-", table, input="".join(f"{key}\n" for key in keys))
        assert not found.stderr
        return dict(line.split("\t") for line in found.stdout.splitlines())


@pytest.fixture
def postfix(tmp_path):
    return Postfix(tmp_path / "postfix")


def test_postfix_knows_every_setting(postfix):
    (postfix.folder / "master.cf").touch()
    os.utime(postfix.folder / "master.cf", (1, 1))

    assert postfix.run("postconf", "-n").stderr == ""
    maps = postfix.run("postconf", "-hx", "virtual_alias_maps", "recipient_canonical_maps").stdout.split()
    assert maps == ["socketmap:inet:127.0.0.1:9701:aliases"] * 2


def test_postfix_finds_each_alias_until_it_is_erased(postfix, postgresql, tmp_path):
    program("postmap")
    with Rig(tmp_path) as rig:
        stage = Stage(rig, postgresql, aliases={"address": "127.0.0.1:0"})
        client, aliases = stage.log_in("eai-20"), {}
        for number, (address, spelling) in enumerate(ADDRESSES.items()):
            assert client.ask(commands.create_contact(f"contact{number}", address)).code == 1000
            aliases[stage.registry.contact(f"contact{number}").email] = spelling
        first = next(iter(aliases))
        planted = {"junk@relay.example.net": "é@example.com\nroot@relay.example.net x@example.com"}
        run(postgresql.open().lend(Key.of("main", "contact", "junk"), "junk", planted))
        strangers = [*planted, "root@relay.example.net", "relay.example.net", "麥克風@example.com"]

        socketmap = f"socketmap:inet:127.0.0.1:{stage.proxy.port('aliases')}:aliases"
        file = tmp_path / "virtual"
        said = Operator(postgresql, tmp_path).export_aliases(file).stderr
        assert "'junk@relay.example.net' is left out" in said and "Exported 5 aliases" in said
        assert file.stat().st_mode & 0o777 == 0o600
        assert postfix.run("postmap", f"hash:{file}").stderr == ""

        for table in (socketmap, f"hash:{file}"):
            assert postfix.look_up(table, [*aliases, *strangers]) == aliases
            assert postfix.look_up(table, [first.upper()]) == {first.upper(): aliases[first]}

        # The registry may have copied the contact unseen.
        assert client.ask(commands.delete("contact", "contact0")).code == 1000
        assert postfix.look_up(socketmap, [first])
        Operator(postgresql, tmp_path).store("erase", "--address", "麥克風@example.com", "--no-vacuum")
        assert not postfix.look_up(socketmap, [first])

        with postgresql.server.stopped():
            assert "temporary error" in postfix.run("postmap", "-q", first, socketmap).stderr
