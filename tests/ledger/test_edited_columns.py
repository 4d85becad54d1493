"""Edit each stored column in turn: `verify` fails, or no answer changes."""

import re

import pytest
from sqlalchemy import Boolean, Double, Text, exc, select, update

from alphaledger.cli.audit import audit_database
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.event_check import LedgerWrong
from alphaledger.ledger.changes import state_cache
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage import tables
from alphaledger.webhooks.registry import Webhooks
from tests.api.calls import create, end, every, ok, post, start
from tests.conftest import http_client
from tests.engines import on_alternate_engines
from tests.ledger.rich_programmes import Programme

pytestmark = pytest.mark.slow
STREAMS = {
    "s": {"procedure": "saffron-steady", "description": "All", "deadline_seconds": 10**7},
    "t": {"procedure": "e-toad", "window": 3},
    "u": {"procedure": "lord", "gamma": {"kind": "log", "horizon": 2}, "lag_seconds": 10**7},
    "w": {"wins_only": True, "wording": "neutral"},
}


def fill(api, ledger):
    for name, settings in STREAMS.items():
        create(api, name, **settings)
    # Nothing is sent, since this application runs no dispatcher.
    webhooks = Webhooks(ledger, allow_private=True)
    made, _ = webhooks.create(OWNER, "s", "http://127.0.0.1:1/", None, "D")
    assert api.post(f"/streams/s/webhooks/{made.id}/test").is_success
    Programme([ledger], 2, "s").play(30)
    Programme([ledger], 3, "t").play(12)
    told = {"key": "k", "name": "N", "metadata": {"a": 1}, "variant": "v", "metric": "m"}
    ok(post(api, start(api, dataset="d", **told), "finish", p_value=0.5, estimate=1))
    looked = start(api, planned_n=4000, batch="last", team="a")
    ok(post(api, looked, "looks", estimate=0.1, standard_error=1, n=1000))
    ok(api.put("/streams/s/caps", json={"team": "a", "max_running": 9, "max_starts_per_day": 99}))
    ok(api.put("/streams/s/caps", json={"default": True, "max_running": 9}))
    fill_wins_only(api)
    end(api, start(api, "u"), None)
    start(api, "u")
    ok(api.post("/streams/t/archive"))
    secret, _ = ledger.tokens.create(OWNER, "admin", name="Root")
    ledger.tokens.create(OWNER, "writer", team="a", streams=["s"])
    ledger.tokens.begin_session(ledger.tokens.identify(secret), 3600)
    return secret


def fill_wins_only(api):
    late = ok(post(api, start(api, "w"), "finish", p_value=1e-4, estimate=1))
    looked = start(api, "w", planned_end_n=4000, split=0.5)
    ok(post(api, late, "correct", reason="Mistyped", p_value=0.01, estimate=-1))
    arms = {"control": {"n": 900, "successes": 90}, "treatment": {"n": 700, "successes": 90}}
    ok(post(api, looked, "looks", estimate=0.1, standard_error=1, n=3000))
    ok(post(api, looked, "looks", **arms, replace=True, ignore_split=True))
    plan = {"stream": "w", "key": "k", "name": "N", "variants": ["b"], "metrics": ["m"], "days": 14}
    path = f"/experiments/{ok(api.post('/experiments/start', json=plan), 201)['id']}"
    totals = [{"arm": arm, "n": 900, "successes": 90} for arm in ("control", "b")]
    ok(api.post(f"{path}/looks", json={"totals": totals}))
    ok(api.post(f"{path}/stop", json={"reason": "Enough"}))


def reads(api):
    """A path for each route that reads, with each stream, and with tests of each kind."""
    hooks = [hook["id"] for hook in every(api, "/streams/s/webhooks")]
    experiments = [each["id"] for each in every(api, "/streams/w/experiments")]
    tests = [t["id"] for name in "sw" for t in every(api, f"/streams/{name}/tests") if t["looks"]]
    for path, methods in ok(api.get("/openapi.json"))["paths"].items():
        if "get" in methods and path != "/metrics":
            names = ["s"] if "webhooks" in path else STREAMS
            ids = hooks if "webhooks" in path else experiments if "experiments" in path else tests
            yield from {path.format(name=name, id=id) for name in names for id in ids}


def answers(database, secret, paths):
    """From a process that has cached nothing."""
    with http_client(Ledger(database), raise_server_exceptions=False) as api:
        api.headers["Authorization"] = f"Bearer {secret}"
        return [re.sub(r'"generated_at":"[^"]*"', "", api.get(path).text) for path in paths]


def edits(column, value):
    if isinstance(column.type, Boolean):
        yield not value
    elif isinstance(column.type, Text):
        yield "2030-01-01T00:00:00.000000Z" if value is None else _with_one_change(value)
    elif isinstance(column.type, Double):
        yield value * (1 - 1e-6) if value else 0.5
    else:
        yield (value or 0) + 1
    if column.nullable and value is not None:
        yield None


def _with_one_change(text):
    """A digit if there is one, so that JSON and times stay well formed."""
    digit = re.search(r"\d(?=\D*$)", text)
    if digit is None:
        return text + "x"
    return f"{text[: digit.start()]}{int(digit[0]) % 9 + 1}{text[digit.end() :]}"


def rows_to_edit(connection, column):
    """One where the column is empty, and one where it is filled."""
    order = [key.desc() for key in column.table.primary_key]
    for condition in (column.is_(None), column.is_not(None)):
        yield from connection.execute(
            select(column.table).where(condition).order_by(*order).limit(1)
        )


def put(database, column, row, value):
    same = [key == row[key.name] for key in column.table.primary_key]
    with database.write() as connection:
        changed = connection.execute(update(column.table).where(*same).values({column: value}))
        assert changed.rowcount == 1
    return {**row, column.name: value}


def verifies(database):
    try:
        with database.read() as connection:
            return bool(list(audit_database(connection)))
    except LedgerWrong:
        return False


@on_alternate_engines("half", [0, 1])
def test_an_edit_fails_verify_or_changes_no_answer(api, ledger, monkeypatch, half):
    monkeypatch.setattr(state_cache, "CHECKPOINT_EVERY", 16)
    secret, database = fill(api, ledger), ledger.database
    api.headers["Authorization"] = f"Bearer {secret}"
    paths = sorted(reads(api))
    before, unnoticed, edited = answers(database, secret, paths), [], set()
    assert verifies(database)
    columns = [column for table in tables.metadata.sorted_tables for column in table.c][half::2]
    for column in columns:
        with database.read() as connection:
            rows = [row._asdict() for row in rows_to_edit(connection, column)]
        for row in rows:
            for value in edits(column, row[column.name]):
                try:
                    changed = put(database, column, row, value)
                except exc.IntegrityError:  # The database itself refuses it.
                    continue
                edited.add(column)
                if verifies(database) and answers(database, secret, paths) != before:
                    unnoticed.append(f"{column} = {value!r}")
                put(database, column, changed, row[column.name])
    assert not unnoticed, "\n".join(unnoticed)
    assert [str(column) for column in columns if column not in edited] == []
    assert verifies(database)
