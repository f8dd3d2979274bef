"""A reload parses only the tables and directories that have changed."""

import os

import pytest

from eppproxy.config.load import ConfigError, load
from eppproxy.config.parsed import carried_over, parse_once

ROWS = "address,ascii\né@example.com,e@example.com\n"


@pytest.fixture
def first(site):
    site.file("es.txt", "U+0061\nU+00F1\n")
    site.file("directory.csv", ROWS)
    return site.write(idn={"tables": {"es": "es.txt"}}, email={"directory": "directory.csv"}).load()


def held(config):
    policy = config.routes["example"].policy
    return policy.idn.tables["es"], policy.mail.directory


def test_unchanged_files_are_not_parsed_again(site, first):
    site.file("directory.csv", ROWS)

    third = load(site.path, load(site.path, first))

    assert all(new is old for new, old in zip(held(third), held(first), strict=True))
    assert third.warnings == first.warnings


def test_a_change_is_seen_even_if_the_files_size_and_time_are_kept(site, first):
    before = (site.folder / "directory.csv").stat()
    site.file("directory.csv", ROWS.replace(",e@", ",f@"))
    os.utime(site.folder / "directory.csv", ns=(before.st_atime_ns, before.st_mtime_ns))

    table, directory = held(load(site.path, first))

    assert directory.get("é@example.com") == "f@example.com"
    assert table is held(first)[0]


def test_a_file_that_has_gone_is_an_error(site, first):
    (site.folder / "es.txt").unlink()

    with pytest.raises(ConfigError, match="no such file"):
        load(site.path, first)


def test_a_file_that_is_no_longer_named_is_let_go(site, first):
    assert len(first.parsed) == 2
    assert load(site.write().path, first).parsed == {}


def test_a_warning_is_given_once_for_each_load(site):
    site.file("es.txt", "U+00F1\n")
    first = site.write(idn={"tables": {"es": "es.txt"}, "zones": {"co.example": {"es": "es.txt"}}}).load()

    assert ["no ASCII ones" in str(each) for each in load(site.path, first).warnings] == [True]


def test_a_file_that_changes_while_it_is_parsed_is_parsed_again(tmp_path):
    path, loaded, edits = tmp_path / "file", {}, ["during"]
    path.write_text("before")

    def parser(path):
        if edits:
            path.write_text(edits.pop())
        return path.read_text()

    assert parse_once(parser, path, loaded) == ("during", True)
    path.write_text("before")
    assert parse_once(parser, path, carried_over(loaded)) == ("before", True)
