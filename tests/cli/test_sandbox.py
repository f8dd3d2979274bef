import re
import signal
import socket
import ssl
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
import typer
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from typer.testing import CliRunner

from eppproxy.cli.sandbox import Dialect, IdnDialect, sandbox
from eppproxy.config.load import load
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.certificates import Identity, make_certificates
from eppproxy.sandbox.client import Client, Closed, HttpsClient
from eppproxy.sandbox.markup import EMAIL_DIALECTS, IDN_DIALECTS
from eppproxy.sandbox.server import Tls


@contextmanager
def running(folder, options):
    """Give the process, its address and the file with the configuration that it prints."""
    command = [sys.executable, "-m", "eppproxy", "sandbox", "--port", "0", *options.split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            said = ""
            while "Ctrl-C" not in said and (line := process.stdout.readline()):
                said += line
            saved = folder / "eppproxy.yaml"
            saved.write_text(textwrap.dedent(re.search(r"(?s)  routes:.*\n\n", said)[0]))
            yield process, re.search(r"is on (\S+)", said)[1], saved
        finally:
            process.send_signal(signal.SIGTERM)
        process.printed = process.stdout.read()
    assert process.returncode == 0


def test_serves_mutual_tls_and_prints_a_configuration_that_loads(tmp_path):
    options = "--dialect eai-15 --habit upper-case-ids --mapping fred --idn tango --show-frames"
    with running(tmp_path, options) as (process, address, saved):
        port, made = int(address.rpartition(":")[2]), make_certificates(tmp_path / "eppproxy-sandbox")
        for stranger in (None, make_certificates(tmp_path / "other").client):
            with pytest.raises((ssl.SSLError, ConnectionError)):
                Client.connect(port, made.ca, stranger)
        with Client.connect(port, made.ca, made.client) as client:
            client.send(
                c.login(dialect="eai-15", idn="tango"), c.create_contact("con1", "é@example.com"), c.logout()
            )
            replies = [client.receive() for _ in range(3)]
            with pytest.raises(Closed):
                client.receive()

    assert "é@example.com" in process.printed
    assert ([reply.code for reply in replies], replies[1].field("id")) == ([1000, 1000, 1500], "CON1")
    route = load(saved).routes["sandbox"]
    assert (client.mapping.name, route.policy.registry_eai_draft) == ("fred", 15)


def test_serves_https_in_other_namespaces_with_habits_that_act_later(tmp_path):
    options = (
        "--https --slots 1 --no-client-certificate --namespace contact=urn:example:contact-9 "
        "--habit portal-edits --habit gains-addlemail --habit copies-contacts --delay 0"
    )
    with running(tmp_path, options) as (_, url, saved):
        ca = tmp_path / "eppproxy-sandbox/ca.pem"
        with HttpsClient(url, ca, None) as first, HttpsClient(url, ca, None) as second:
            assert [each.ask(c.login(dialect="addlEmail")).code for each in (first, second)] == [1000, 2502]
            first.ask(c.create_contact("con1", "a@example.com"))
            assert first.ask(c.info("contact", "con1")).email.startswith("portal-")

    registry = load(saved).routes["sandbox"].registry
    assert (registry.namespaces.contact, registry.copies_contacts) == ("urn:example:contact-9", True)


def test_the_options_offer_every_dialect():
    assert (list(Dialect), list(IdnDialect)) == (list(EMAIL_DIALECTS), list(IDN_DIALECTS))


def shown_certificate(address, folder):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.load_cert_chain(folder / "eppproxy-sandbox/client.pem", folder / "eppproxy-sandbox/client.key")
    with context.wrap_socket(socket.create_connection(address.split(":"))) as connection:
        return x509.load_der_x509_certificate(connection.getpeercert(binary_form=True))


def test_habit_of_a_certificate_with_only_a_common_name(tmp_path):
    with running(tmp_path, "--habit common-name-only") as (_, address, _):
        certificate = shown_certificate(address, tmp_path)

    authority = x509.load_pem_x509_certificate((tmp_path / "eppproxy-sandbox/ca.pem").read_bytes())
    certificate.verify_directly_issued_by(authority)
    assert "CN=127.0.0.1" in certificate.subject.rfc4514_string()
    assert x509.SubjectAlternativeName.oid not in [each.oid for each in certificate.extensions]


def test_habit_of_an_expired_certificate_comes_with_its_pin(tmp_path):
    with running(tmp_path, "--habit expired-certificate") as (_, address, saved):
        certificate = shown_certificate(address, tmp_path)

    assert certificate.not_valid_after_utc < datetime.now(UTC)
    pins = load(saved).routes["sandbox"].registry.fingerprints
    assert list(pins) == [certificate.fingerprint(SHA256()).hex()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--host 192.0.2.1", "loopback only"),
        ("--port {taken}", "Choose another --port"),
        ("--habit sulks", "sulks is not one of"),
        ("--habit gains-eai --habit gains-addlemail", "exclude each other"),
        ("--mapping cz", "cz is not one of"),
        ("--namespace host=urn:example:x", "expected envelope=URI"),
        ("--namespace contact=x", "expected envelope=URI"),
        ("--namespace contact=urn:x --namespace domain=urn:x", "a URI of its own"),
        ("--slots 2", "need --https"),
        ("--https --port {taken}", "Choose another --port"),
        (
            "--https --certificate registry.pem --key client.key --client-ca ca.pem",
            "not the PEM key of registry.pem",
        ),
        ("--https --certificate ca.key --key registry.key --no-client-certificate", "ca.key"),
        ("--https --client-ca ca.pem --no-client-certificate", "not both"),
        ("--certificate registry.pem --client-ca ca.pem --habit expired-certificate", "cannot go with"),
        ("--password short", "6 to 16"),
        ("--certificate registry.pem", "need both"),
        ("--certificate absent.pem --client-ca ca.pem", "absent.pem cannot be read"),
        ("--certificate registry.pem --key client.key --client-ca ca.pem", "not the PEM key of registry.pem"),
        ("--folder ca.pem", "Choose another --folder"),
    ],
)
def test_mistakes_are_named(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    make_certificates(tmp_path)
    app = typer.Typer()
    app.command()(sandbox)

    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = CliRunner().invoke(app, options.format(taken=taken.getsockname()[1]), catch_exceptions=False)

    assert result.exit_code != 0
    assert message in result.output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_pem_file_as_windows_saves_it(tmp_path, encoding):
    made, saved = make_certificates(tmp_path), tmp_path / "saved.pem"
    text = "".join(path.read_text() for path in (made.registry.certificate, made.ca, made.registry.key))
    saved.write_text(text, encoding, newline="\r\n")

    Tls(Identity(saved, saved), saved).getContext().check_privatekey()
