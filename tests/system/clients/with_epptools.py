"""Create and read a contact with epptools. It prints what it read, as JSON."""

import json
import sys

from epptools import Client, Config

port, ca, certificate, key, contact_id, email = sys.argv[1:]
config = Config(
    "127.0.0.1", "ClientX", "foo-BAR2", int(port), ca_file=ca, client_cert=certificate, client_key=key
)
with Client(config) as client:
    client.connect()
    client.login()
    created = client.contact.create(
        contact_id, type="loc", name="José", city="Dulles", cc="US", email=email, auth_info="2fooBAR"
    )
    read = client.contact.info(contact_id)
    client.logout()
addresses = {"email": read.email(), "additional": read.values("email")[-1]}
print(json.dumps({"created": created.code(), "name": read.value("name"), **addresses}))
