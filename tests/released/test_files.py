"""Ledgers and exports that release fc131a1 wrote: a stream of each of its 19 procedures.

With each stands what that release answered. Its database is opened in `ledger/test_migrations.py`.
"""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.ledger.audit.ledger_files import audit_lines
from tests.api.calls import create, every, ok, post, summary
from tests.ledger.programmes import audit
from tests.reference import close_to

_DATA = Path(__file__).parents[1] / "data/fc131a1-streams.jsonl"
STREAMS = [json.loads(line) for line in _DATA.read_text().splitlines()]


def next_level(api, name):
    """0 where a plain start would be refused."""
    return summary(api, name)["next_alpha_t"] or 0


def test_each_ledger_verifies_with_its_receipts():
    for then in STREAMS:
        checked = audit_lines(then["ledger"].splitlines(), [test[3] for test in then["tests"]])
        assert checked.hash == then["stream"]["ledger_hash"]


def test_each_ledger_is_restored_and_carries_on(api, ledger, database_url, tmp_path):
    files = [tmp_path / then["name"] for then in STREAMS]
    for file, then in zip(files, STREAMS, strict=True):
        file.write_text(then["ledger"])
    arguments = ["restore", *map(str, files), "--database-url", database_url]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    for then in STREAMS:
        name = then["name"]
        assert api.get(f"/streams/{name}/ledger").text == then["ledger"]
        assert summary(api, name)["counts"].items() >= then["stream"]["counts"].items()
        tests = every(api, f"/streams/{name}/tests")
        assert [[t["id"], t["alpha_t"], t["rejected"], t["receipt"]] for t in tests] == then[
            "tests"
        ]
        win = {"e_value": 1e4} if name == "e-lond" else {"p_value": 1e-4}
        for test in tests:
            if test["status"] == "running":
                ok(post(api, test, "finish", **win))
        assert next_level(api, name) == close_to(then["level_after_wins"] or 0)
        assert audit(ledger, name).hash == summary(api, name)["ledger_hash"]


@pytest.mark.parametrize(
    ("kind", "media"), [("csv", "text/csv"), ("jsonl", "application/x-ndjson")]
)
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_each_export_imports_to_the_same_levels(api, kind, media):
    for then in (stream for stream in STREAMS if stream[kind]):
        name = create(api, then["name"], **then["settings"])["name"]
        ok(api.post(f"/streams/{name}/import", content=then[kind], headers={"Content-Type": media}))
        tests = every(api, f"/streams/{name}/tests")
        assert [test["alpha_t"] for test in tests] == close_to([test[1] for test in then["tests"]])
        assert [test["rejected"] for test in tests] == [test[2] for test in then["tests"]]
        assert next_level(api, name) == close_to(then["stream"]["next_alpha_t"] or 0)
