"""The `store` and `aliases` commands, run in this process against one database."""

import json

from typer.testing import CliRunner

from eppproxy.cli import aliases
from eppproxy.cli.store import commands as store

# These commands read no certificate.
ROUTES = """
routes:
  example:
    listen: {address: "127.0.0.1:0", certificate: gone.pem, key: gone.key, client_ca: gone.pem}
    registry: {address: "127.0.0.1:1"}
"""


class Operator:
    def __init__(self, database, folder, settings=""):
        self.database = database
        self.config = folder / f"{database.name}.yaml"
        self.config.write_text(f"store: {json.dumps(database.url)}\nstore_timeout: 0.3\n{settings}\n{ROUTES}")

    def store(self, *words, status=0, input=None):
        return self._run(store.app, words, status, input)

    def export_aliases(self, *words, status=0):
        return self._run(aliases.app, words, status, None)

    def _run(self, app, words, status, input):
        result = CliRunner().invoke(app, [*map(str, words), "-c", str(self.config)], input, None, False)
        assert result.exit_code == status, result.output
        return result
