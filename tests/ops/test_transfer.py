import threading
from contextlib import closing

import pytest
from sqlalchemy import select, text
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.core.errors import InvalidInput, Refused
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit import copies
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.webhooks.registry import Webhooks
from tests.api.calls import create
from tests.api.test_experiments import begin
from tests.conftest import http_client
from tests.ledger.programmes import audit, play, start, steps
from tests.webhooks.conftest import Hook
from tests.webhooks.receiver import Receiver


@pytest.fixture
def source(sqlite_url):
    with closing(open_database(sqlite_url)) as database:
        ledger = Ledger(database)
        for name in ("s", "Z", "a_"):
            ledger.create_stream(OWNER, name, {}, description="tab\t, quote', \\N and é")
        import_history(ledger, OWNER, "s", steps(700))
        play([ledger], 3, 50, "Z")
        yield ledger


def contents(url):
    with closing(open_database(url)) as database, database.read() as connection:
        return [set(connection.execute(select(table))) for table in tables.metadata.sorted_tables]


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.slow
def test_a_back_up_under_writes_is_whole(source, sqlite_url, tmp_path):
    answered, done = [], threading.Event()

    def write():
        while not done.is_set() and len(answered) < 5000:
            answered.append(start(source).number)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        before = start(source).number
        command("backup", tmp_path / "copy.db", "--database-url", sqlite_url)
    finally:
        done.set()
        writer.join()
    assert [file.name for file in tmp_path.glob("*copy*")] == ["copy.db"]
    with closing(open_database(str(tmp_path / "copy.db"))) as copy:
        assert audit(Ledger(copy)).stream.started >= before
    with pytest.raises(InvalidInput, match="never overwritten"):
        copies.back_up(source.database, tmp_path / "copy.db")


def fill_other_tables(ledger):
    """A dataset, a look, an experiment, and a webhook that has made a delivery."""
    with http_client(ledger) as api, Receiver() as receiver:
        api.app.state.webhooks = Webhooks(ledger, True)
        hook = Hook(api, receiver, "a_")
        test = start(ledger, "a_", planned_n=1000, dataset="cohort")
        totals = {"estimate": 9, "standard_error": 1, "n": 900}
        api.post(f"/tests/{test.id}/looks", json=totals).raise_for_status()
        hook.run()
        create(api, "shop", wins_only=True)
        begin(api, stream="shop")


def test_a_move_there_and_back_keeps_every_row(source, sqlite_url, postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(copies, "_PAGE", 97)
    fill_other_tables(source)
    secret, _ = source.tokens.create(OWNER, "writer", team="a", streams=["s"])
    source.tokens.begin_session(source.tokens.identify(secret), 3600)
    there, back = postgres.new_database(), str(tmp_path / "back.db")
    assert "4 streams" in command("move", sqlite_url, there)
    command("move", there, back)
    assert contents(sqlite_url) == contents(there) == contents(back)
    assert all(contents(there))
    with closing(open_database(there)) as database:
        moved = Ledger(database)
        assert start(moved).alpha_t == start(source).alpha_t
        assert moved.tokens.identify(secret).team == "a"
    with pytest.raises(Refused, match="empty"):
        command("move", sqlite_url, there)


def test_a_move_keeps_nothing_if_the_source_changes_or_is_wrong(source, postgres):
    with closing(open_database(postgres.new_database())) as target:
        extra = []
        with pytest.raises(Refused, match="changed"):
            copies.move(source.database, target, lambda *_: extra or extra.append(start(source)))
        with source.database.write() as connection:
            connection.execute(text("UPDATE tests SET alpha_t = 0.5 WHERE number = 9"))
        with pytest.raises(Refused, match="is wrong"):
            copies.move(source.database, target, lambda *_: None)
        with target.read() as connection:
            assert queries.list_streams(connection, OWNER) == []
