import pytest
from lxml import etree

from eppproxy.epp import building
from eppproxy.epp.frames import Response
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply

LOGIN_SEC = "urn:ietf:params:xml:ns:epp:loginSec-1.0"


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_login_and_a_logout_are_made_from_the_greeting(mapping):
    connection = Registry(mapping=mapping).connect()
    greeting = Response(connection.greeting())

    frames = building.login(greeting, "ClientX", "foo-BAR2"), building.logout(greeting.envelope)

    assert [Reply(connection.handle(frame)).code for frame in frames] == [1000, 1500]


def test_a_long_password_goes_in_login_security():
    greeting = Response(Registry().connect().greeting().replace(b"changePoll-1.0", b"epp:loginSec-1.0"))

    login = etree.fromstring(building.login(greeting, "ClientX", "p" * 17))

    assert [each.text for each in login.iter("{*}pw", "{*}extURI")] == [
        "[LOGIN-SECURITY]",
        LOGIN_SEC,
        "p" * 17,
    ]
