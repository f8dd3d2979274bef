"""A registry's address as a URL."""

import pytest

from eppproxy.config.address import Address, remote_address


@pytest.mark.parametrize(
    ("text", "host", "port", "url"),
    [
        ("https://epp.example.net", "epp.example.net", 443, "https://epp.example.net/"),
        ("HTTPS://EPP.Example.net:443/Epp#top", "epp.example.net", 443, "https://epp.example.net/Epp"),
        (
            "https://epp.example.net:700?zone=pl",
            "epp.example.net",
            700,
            "https://epp.example.net:700/?zone=pl",
        ),
        ("https://[2001:DB8::1]/epp", "2001:db8::1", 443, "https://[2001:db8::1]/epp"),
        ("https://faß.example/é %41", "xn--fa-hia.example", 443, "https://xn--fa-hia.example/%C3%A9%20%41"),
    ],
)
def test_a_url_gives_the_host_to_verify_and_an_ascii_target(text, host, port, url):
    assert remote_address(text) == Address(host, port, url=url)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("http://epp.example.net/epp", "must start with https://"),
        ("https://ClientX:secret@epp.example.net/", "cannot hold a user or a password"),
        ("https:///epp", "expected a host"),
        ("https://epp.example.net:0/", "port 0"),
        ("https://epp.example.net:70000/", "at most 65535"),
    ],
)
def test_a_url_that_cannot_be_used_is_refused_and_not_quoted(text, words):
    with pytest.raises(ValueError, match=words) as caught:
        remote_address(text)

    assert "secret" not in str(caught.value)
