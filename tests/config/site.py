"""An operator's folder: certificates, and a small configuration that a test alters."""

import copy
import textwrap

import pytest
import yaml

from eppproxy.config.load import ConfigError, load
from tests.config.pki import Party

ROUTE = {
    "listen": {
        "address": "127.0.0.1:7700",
        "certificate": "proxy.pem",
        "key": "proxy.key",
        "client_ca": "ca.pem",
    },
    "registry": {"address": "epp.example.net:700", "ca": "ca.pem"},
}
# Ten lines, so that what a test appends starts on line 11.
TEXT = """\
routes:
  example:
    registry:
      address: epp.example.net:700
      ca: ca.pem
    listen:
      address: 127.0.0.1:7700
      certificate: proxy.pem
      key: proxy.key
      client_ca: ca.pem
"""


class Site:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "eppproxy.yaml"
        self.ca = Party("root", ca=True).save(folder, "ca")
        self.proxy = Party("proxy", self.ca).save(folder, "proxy")
        self.client = Party("client", self.ca).save(folder, "client")

    def file(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def write(self, top=None, **sections):
        """Save the usual route with these sections merged into it. None removes a key."""
        route = copy.deepcopy(ROUTE)
        for name, value in sections.items():
            if name in route:
                value = {k: v for k, v in (route[name] | value).items() if v is not None}
            route[name] = value
        self.path.write_text(yaml.safe_dump({"routes": {"example": route}, **(top or {})}, sort_keys=False))
        return self

    def append(self, text, indent=0):
        self.file(self.path.name, TEXT + textwrap.indent(textwrap.dedent(text).lstrip("\n"), " " * indent))
        return self

    def load(self):
        return load(self.path)

    def route(self):
        return self.load().routes["example"]

    def errors(self):
        with pytest.raises(ConfigError) as caught:
            self.load()
        return self._short(caught.value.problems)

    def error(self):
        """Return the one error's key and message."""
        errors = self.errors()
        assert len(errors) == 1, errors
        return errors[0].partition(": ")[2]

    def warnings(self):
        return [warning.partition(": ")[2] for warning in self._short(self.load().warnings)]

    def _short(self, problems):
        return [str(p).replace(f"{self.folder}/", "").replace("routes.example.", "") for p in problems]
