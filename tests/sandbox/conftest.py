import re

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import CHANGE_POLL
from eppproxy.sandbox.reply import Reply
from tests.outside import SHARED
from tests.sandbox.schema import SCHEMAS, validator

# No schema covers the IDN vendors' extensions.
_UNCOVERED = re.compile(rb"(afilias|tango|core|ari):infData")


@pytest.fixture
def log_in():
    """Open a session, as a function from command to reply, in the registry's mapping.

    Replies are validated if the schemas are here, unless `valid` says that a habit breaks them.
    """

    def open_session(registry, cl_id="ClientX", extensions=(CHANGE_POLL,), valid=True, **services):
        mapping = registry.mapping
        judged = valid and mapping.name in SCHEMAS and (SHARED / "data/schemas").exists()
        validate = validator(mapping.name) if judged else len
        connection = registry.connect()
        validate(connection.greeting())

        def ask(frame):
            answer = connection.handle(mapping.spell(frame))
            if not _UNCOVERED.search(answer):
                validate(answer)
            return Reply(answer, lenient=not valid)

        if cl_id:
            assert ask(commands.login(cl_id, extensions=extensions, **services)).code == 1000
        return ask

    return open_session
