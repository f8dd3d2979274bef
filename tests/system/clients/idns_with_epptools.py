"""Register domains with epptools, which knows no IDN extension. It prints each result code, as JSON."""

import json
import sys

from epptools import Client, Config, EppException

port, ca, certificate, key, *names = sys.argv[1:]
config = Config(
    "127.0.0.1", "ClientX", "foo-BAR2", int(port), ca_file=ca, client_cert=certificate, client_key=key
)
codes = []
with Client(config) as client:
    client.connect()
    client.login()
    for name in names:
        try:
            codes.append(client.domain.create(name, auth_info="2fooBAR").code())
        except EppException as error:
            codes.append(error.epp_code)
    client.logout()
print(json.dumps(codes))
