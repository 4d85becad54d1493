"""`alphaledger sync growthbook`, always against the stand-in."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from alphaledger.cli import sync
from alphaledger.cli.main import app
from alphaledger.core import errors
from tests.client.guides import follow
from tests.growthbook.conftest import through
from tests.growthbook.stand_in import KEY
from tests.growthbook.test_passes import WIN


@pytest.fixture
def command(book, shared_api, monkeypatch):
    monkeypatch.setenv("GROWTHBOOK_API_KEY", KEY)
    monkeypatch.setattr("alphaledger.client.Client", lambda *_, **__: through(shared_api))
    with book:
        monkeypatch.setenv("GROWTHBOOK_API_URL", book.url)
        yield lambda *words: CliRunner().invoke(app, words, catch_exceptions=False)


def test_the_guide_shows_what_happens(book, command):
    old = book.launch("Green button")
    book.now += timedelta(days=14)
    book.stop(old, WIN)
    book.refresh(old)
    book.launch("Free returns")
    follow("growthbook.md", "", lambda *words: command(*words).stdout)


def test_a_problem_for_a_person_gives_status_1(book, command, stream):
    id = book.launch("A\x1b[2J")
    assert "\x1b" not in command("sync", "growthbook", "--stream", stream).stdout
    book.stop(id, WIN)
    book.outcome = "error"
    done = command("sync", "growthbook", "--stream", stream)
    assert (done.exit_code, "analysis failed" in done.stderr) == (1, True)


class Enough(BaseException):
    pass


def test_an_interval_outlasts_a_failed_pass_but_not_wrong_settings(
    book, command, stream, tests, monkeypatch
):
    def refuse():
        book.interfere = lambda *_: 401

    def recover():
        book.interfere = lambda *_: None
        book.launch("Later")

    def stop():
        raise Enough

    between = iter([refuse, recover, stop])
    monkeypatch.setattr(sync, "time", SimpleNamespace(sleep=lambda _: next(between)()))
    words = ("sync", "growthbook", "--interval", "60", "--stream")
    with pytest.raises(errors.NotFound):
        command(*words, "mistyped")
    with pytest.raises(Enough):
        command(*words, stream)
    assert [test.experiment for test in tests()] == ["Later"]
