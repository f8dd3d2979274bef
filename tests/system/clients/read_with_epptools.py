"""Read contacts with epptools, which logs in with every URI offered. It prints their addresses, as JSON."""

import json
import sys

from epptools import Client, Config

port, ca, certificate, key, *ids = sys.argv[1:]
config = Config(
    "127.0.0.1", "ClientX", "foo-BAR2", int(port), ca_file=ca, client_cert=certificate, client_key=key
)
with Client(config) as client:
    client.connect()
    client.login()
    addresses = {id: [text for text in client.contact.info(id).values("email") if text] for id in ids}
    client.logout()
print(json.dumps(addresses))
