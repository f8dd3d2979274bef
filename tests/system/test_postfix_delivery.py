"""Mail through a real Postfix on loopback, chrooted as on Debian, with the settings in deploy/."""

import os
import queue
import re
import shutil
import smtplib
import socket
import socketserver
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from tests.outside import ROOT, program
from tests.rig import PATIENCE, Rig, until

MAIN = """
compatibility_level = 3.6
queue_directory = {folder}/queue
data_directory = {folder}/data
maillog_file_prefixes = {folder}
maillog_file = {folder}/log
myhostname = mx.example.net
mydestination =
alias_maps =
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
smtpd_peername_lookup = no
smtp_dns_support_level = disabled
relayhost = [127.0.0.1]:{next_hop}
"""
MASTER = """\
127.0.0.1:{port} inet n - y - - smtpd
cleanup unix n - y - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - y - - trivial-rewrite
bounce unix - - y - 0 bounce
defer unix - - y - 0 bounce
trace unix - - y - 0 bounce
smtp unix - - y - - smtp
proxymap unix - - n - - proxymap
anvil unix - - y - 1 anvil
scache unix - - y - 1 scache
postlog unix-dgram n - n - 1 postlogd
"""


class NextHop(socketserver.StreamRequestHandler):
    """Takes all mail, and keeps each envelope's commands."""

    def handle(self):
        answers = {"EHLO": b"250-next\r\n250-8BITMIME\r\n250 SMTPUTF8\r\n", "QUIT": b"221 Bye\r\n"}
        envelope = []
        self.wfile.write(b"220 next\r\n")
        for line in self.rfile:
            verb = line[:4].decode()
            if verb in ("MAIL", "RCPT"):
                envelope.append(line.decode().rstrip())
            elif verb == "DATA":
                self.wfile.write(b"354 Go on\r\n")
                while self.rfile.readline() not in (b".\r\n", b""):
                    pass
                self.server.envelopes.put(envelope)
                envelope = []
            self.wfile.write(answers.get(verb, b"250 OK\r\n"))


def start_postfix(stack, folder, settings):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for name, text in (("main.cf", settings), ("master.cf", MASTER.format(port=port))):
        (folder / name).write_text(text)
        # Postfix waits for a file that was written a moment ago to settle.
        os.utime(folder / name, (1, 1))
    for name in ("data", *(f"queue/{each}" for each in "private public incoming active deferred".split())):  # noqa: SIM905
        (folder / name).mkdir()
        shutil.chown(folder / name, "postfix")
    (folder / "queue/pid").mkdir()
    daemons = subprocess.check_output(
        [program("postconf"), "-c", folder, "-h", "daemon_directory"], text=True
    )
    # It ends its children by signalling its process group, so it needs one of its own.
    master = subprocess.Popen([Path(daemons.strip(), "master"), "-c", folder, "-d"], start_new_session=True)
    stack.callback(master.wait, PATIENCE)
    stack.callback(master.terminate)
    until(lambda: (folder / "log").exists() and "daemon started" in (folder / "log").read_text(), "Postfix")
    return port


@pytest.fixture(scope="module")
def mail(tmp_path_factory):
    program("postconf")
    if os.geteuid():
        pytest.skip("Postfix starts only as root")
    with ExitStack() as stack:
        # Postfix's own user must be able to reach it, which it cannot under pytest's folders.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)

        # The folder that the systemd unit lets the proxy write, made as the unit says.
        unit = (ROOT / "deploy/systemd/eppproxy.service").read_text()
        group, mode, path = re.search(r"install -d -o eppproxy -g (\w+) -m (\d+) (\S+)", unit).groups()
        assert f"\nReadWritePaths=-{path}\n" in unit
        sockets = folder / "queue" / Path(path).relative_to("/var/spool/postfix")
        subprocess.run(["install", "-d", "-g", group, "-m", mode, sockets], check=True)

        rig = stack.enter_context(Rig(tmp_path_factory.mktemp("proxy")))
        registry = Registry("legacy")
        route = rig.route(rig.upstream(registry), offer=["eai"], email={"alias_domain": "relay.example.net"})
        proxy = rig.serve({"main": route}, aliases={"address": f"unix:{sockets}/aliases.sock"})
        client = proxy.log_in("main", dialect="eai-20")

        next_hop = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), NextHop))
        next_hop.envelopes, next_hop.daemon_threads = queue.Queue(), True
        threading.Thread(target=next_hop.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(next_hop.shutdown)

        shipped = (ROOT / "deploy/postfix/main.cf").read_text()
        shipped = re.sub(
            r"(?m)^virtual_alias_maps.*\n|^#(?=virtual_alias_maps = socketmap:unix)", "", shipped
        )
        port = start_postfix(
            stack, folder, shipped + MAIN.format(folder=folder, next_hop=next_hop.server_address[1])
        )
        yield SimpleNamespace(client=client, registry=registry, port=port, envelopes=next_hop.envelopes)


def alias_of(mail, id, address):
    assert mail.client.ask(commands.create_contact(id, address)).code == 1000
    return mail.registry.contact(id).email


@pytest.mark.parametrize(
    ("id", "address"),
    [("han", "麥克風@example.com"), ("hyphen", "-é@example.com"), ("quoted", '"é b, c"@example.com')],
)
def test_mail_to_an_alias_reaches_the_real_address_with_smtputf8(mail, id, address):
    with smtplib.SMTP("127.0.0.1", mail.port, "sender.example", PATIENCE) as smtp:
        smtp.sendmail("sender@example.org", [alias_of(mail, id, address)], "Subject: Hello\r\n\r\n")

    sender, *recipients = mail.envelopes.get(timeout=PATIENCE)

    assert "SMTPUTF8" in sender and recipients == [f"RCPT TO:<{address}>"]


def test_a_sender_cannot_ask_to_be_told_of_the_delivery(mail):
    alias = alias_of(mail, "notify", "josé@example.com")
    with smtplib.SMTP("127.0.0.1", mail.port, "sender.example", PATIENCE) as smtp:
        smtp.ehlo()
        smtp.mail("sender@example.org")

        assert not smtp.has_extn("dsn")
        assert smtp.rcpt(alias, ["NOTIFY=SUCCESS"])[0] >= 500
        assert smtp.rcpt("nobody@relay.example.net")[0] == 550
        assert smtp.rcpt(alias)[0] == 250
