import copy
import hashlib
import json

import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.core.procedures.pooled import Saffron
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.event_check import LedgerWrong
from alphaledger.ledger.audit.ledger_files import audit_lines
from alphaledger.ledger.audit.table_check import all_streams, audit_stream
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.exports import ledger_lines
from tests.ledger.programmes import all_tests, audit, end, play, run, standing, start


@pytest.fixture
def exported(ledger):
    ledger.create_stream(OWNER, "s", {})
    play([ledger], 5, 40)
    return [json.loads(line) for line in ledger_lines(ledger.database, standing(ledger))]


def first_wrong(events, receipts=()):
    with pytest.raises(LedgerWrong) as caught:
        audit_lines(map(json.dumps, events), receipts)
    return caught.value.seq


def rechained(events):
    """The chain as the docs define it. A forger with the database could do the same."""
    forged, previous = [], "0" * 64
    for seq, event in enumerate(events[:-1], 1):
        content = {"at": event["at"], "data": event["data"], "seq": seq, "type": event["type"]}
        body = json.dumps(content, sort_keys=True, separators=(",", ":"))
        previous = hashlib.sha256((previous + body).encode()).hexdigest()
        forged.append(content | {"hash": previous})
    return [*forged, {"type": "head", "seq": len(forged), "hash": previous}]


def edited(events, at, **data):
    events = copy.deepcopy(events)
    events[at]["data"].update(data)
    return events


def test_a_true_ledger_passes_with_every_receipt(ledger, exported):
    assert rechained(exported) == exported
    receipts = {
        r for test in all_tests(ledger) for r in (test.start_receipt, test.end_receipt) if r
    }
    checked = audit_lines(map(json.dumps, exported), receipts)
    assert checked.stream.discoveries == standing(ledger).head.discoveries > 0


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)  # The file is the same.
def test_editing_deleting_or_reordering_any_event_is_named(exported):
    for at, event in enumerate(exported[:-1]):
        for name in (*event["data"], "added"):
            assert first_wrong(edited(exported, at, **{name: "x"})) == at + 1
        for name in ("at", "type", "seq", "hash", "added"):
            assert first_wrong([*exported[:at], event | {name: "x"}, *exported[at + 1 :]]) == at + 1
        assert first_wrong(exported[:at] + exported[at + 1 :]) == at + 1
        assert first_wrong([*exported[:at], exported[at + 1], event, *exported[at + 2 :]]) == at + 1
        assert first_wrong(exported[: at + 1]) == at + 2
    assert first_wrong([*exported, exported[1]]) == len(exported)


def test_a_forger_who_mends_the_chain_is_caught_by_the_arithmetic(exported):
    for at, event in enumerate(exported[:-1]):
        data = event["data"]
        if event["type"] == "started":
            forged = edited(exported, at, alpha_t=data["alpha_t"] * (1 + 1e-7))
            assert first_wrong(rechained(forged)) == at + 1
        elif event["type"] == "finished":
            assert (
                first_wrong(rechained(edited(exported, at, rejected=not data["rejected"])))
                == at + 1
            )


def test_only_a_receipt_shows_a_consistent_rewrite(exported):
    shortened = rechained(exported[:10] + exported[-1:])
    assert audit_lines(map(json.dumps, shortened), [exported[9]["hash"]]).seq == 10
    assert first_wrong(shortened, [exported[10]["hash"]]) is None


def test_the_invariant_is_checked_apart_from_the_levels(ledger, monkeypatch):
    monkeypatch.setattr(Saffron, "level", lambda *_: 0.005)  # Server and auditor share a fault.
    ledger.create_stream(OWNER, "s", {})
    for _ in range(3):
        start(ledger)
    with pytest.raises(LedgerWrong, match="Event 4 is wrong: the stakes exceed"):
        audit(ledger)


@pytest.mark.usefixtures("exported")
def test_a_change_to_any_table_fails_a_database_audit(ledger):
    run(ledger, operations.CapTeam(OWNER, "a", 100, None))
    run(ledger, operations.Archive(OWNER))
    restart = {"level_below": 2e-3, "memory_below": 0.01}
    ledger.create_stream(OWNER, "m", {"procedure": "mem-lord", "decay": 0.9, "restart": restart})
    end(ledger, start(ledger, "m", metadata={}), 0.0, "m")
    assert start(ledger, "m").status == "abstained"
    for statement in (
        "UPDATE events SET body = replace(body, '\"index\":3', '\"index\":4')",
        "DELETE FROM events WHERE seq = 7",
        "DELETE FROM events WHERE seq = (SELECT max(seq) FROM events)",
        "UPDATE events SET seq = 1000 WHERE seq = 5",
        "UPDATE tests SET alpha_t = 0.5 WHERE number = 2",
        "UPDATE tests SET rejected = NOT rejected",
        "UPDATE tests SET status = 'finished' WHERE status = 'running'",
        "DELETE FROM tests WHERE number = 3",
        "UPDATE heads SET discoveries = discoveries + 1",
        "UPDATE heads SET wealth = 1",
        "UPDATE heads SET archived_at = NULL",
        "DELETE FROM heads",
        "DELETE FROM streams WHERE name = 'm'",
        "UPDATE streams SET deadline_seconds = 5",
        "UPDATE streams SET settings = 'x'",
        "UPDATE tests SET status = 'finished', rejected = TRUE WHERE status = 'abstained'",
        "UPDATE tests SET p_value = 0 WHERE status = 'running'",
        "UPDATE tests SET metadata = 'x'",
        "UPDATE tests SET stake = stake / 2",
        "UPDATE tests SET lag = lag + 1",
        "UPDATE teams SET max_running = NULL",
        "UPDATE teams SET discoveries = discoveries + 1",
        "UPDATE batches SET closed_after = NULL",
        "DELETE FROM batches",
        "UPDATE streams SET settings = replace(settings, '0.05', '0.5')",
    ):
        with pytest.raises(LedgerWrong), ledger.database.write() as connection:  # noqa: PT012
            assert connection.execute(text(statement.replace(":", "\\:"))).rowcount
            for stream in all_streams(connection):
                audit_stream(connection, stream)
    assert audit(ledger).seq == standing(ledger).head.seq


def test_the_command(exported, database_url, tmp_path):
    def verify(*arguments):
        result = CliRunner().invoke(app, ["verify", *map(str, arguments)])
        return result.exit_code, result.stdout

    file = tmp_path / "ledger.jsonl"
    file.write_text("\r\n".join(map(json.dumps, exported)), encoding="utf-8-sig")
    status, said = verify(file, "--receipt", exported[1]["hash"])
    assert (status, "is event 2: started" in said) == (0, True)
    assert verify("--database-url", database_url)[0] == 0
    assert verify(file, "--receipt", "0" * 64)[0] == 1
    file.write_text("\n".join(map(json.dumps, edited(exported, 4, index=99))))
    status, said = verify(file)
    assert (status, said.startswith("FAILED. Event 5 is wrong")) == (1, True)


def test_a_ledger_saved_by_windows_verifies(exported, tmp_path):
    file = tmp_path / "ledger.jsonl"
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        file.write_text("".join(f"{json.dumps(event)}\r\n" for event in exported), encoding)
        result = CliRunner().invoke(app, ["verify", str(file)])
        assert result.exit_code == 0, encoding
        assert exported[-1]["hash"] in result.output
