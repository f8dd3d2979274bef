import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import CHANGE_POLL
from eppproxy.sandbox.reply import Reply
from tests.outside import SHARED
from tests.sandbox.schema import validator


@pytest.fixture
def log_in():
    """Open a session, as a function from command to reply. Replies are validated if the schemas are here."""
    validate = validator() if (SHARED / "data/schemas").exists() else len

    def open_session(registry, cl_id="ClientX", extensions=(CHANGE_POLL,), **services):
        connection = registry.connect()
        validate(connection.greeting())

        def ask(frame):
            answer = connection.handle(frame)
            # The schemas do not cover Afilias's extension.
            if b"afilias:infData" not in answer:
                validate(answer)
            return Reply(answer)

        if cl_id:
            assert ask(commands.login(cl_id, extensions=extensions, **services)).code == 1000
        return ask

    return open_session
