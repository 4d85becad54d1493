"""The ledgers and exports that each release wrote, with a stream of each of its procedures."""

import pytest
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.ledger.audit.ledger_files import audit_lines
from tests.api.calls import create, every, ok, summary
from tests.ledger.programmes import audit
from tests.reference import close_to
from tests.released.releases import (
    RELEASES,
    check_answers,
    decisions,
    level_after_wins,
    next_level,
    streams_of,
)

pytestmark = pytest.mark.parametrize("release", RELEASES)
MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson"}


def test_each_ledger_verifies_with_its_receipts(release):
    for then in streams_of(release).values():
        checked = audit_lines(then["ledger"].splitlines(), [test[3] for test in then["tests"]])
        assert checked.hash == then["stream"]["ledger_hash"]


def test_each_ledger_is_restored_and_carries_on(api, ledger, database_url, tmp_path, release):
    streams = streams_of(release)
    for name, then in streams.items():
        (tmp_path / name).write_text(then["ledger"])
    files = [str(tmp_path / name) for name in streams]
    arguments = ["restore", *files, "--database-url", database_url]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    for name, then in streams.items():
        assert api.get(f"/streams/{name}/ledger").text == then["ledger"]
        assert summary(api, name)["counts"].items() >= then["stream"]["counts"].items()
        tests = every(api, f"/streams/{name}/tests")
        assert [test["receipt"] for test in tests] == [test[3] for test in then["tests"]]
        assert decisions(api, name) == [test[:3] for test in then["tests"]]
        answers = then.get("answers", {}).items()
        check_answers(api, {path: items for path, items in answers if "/webhooks" not in path})
        assert level_after_wins(api, name) == close_to(then["level_after_wins"] or 0)
        assert audit(ledger, name).hash == summary(api, name)["ledger_hash"]


def check_import(api, name, content, kind, then):
    create(api, name, **then["settings"])
    headers = {"Content-Type": MEDIA_TYPES[kind]}
    ok(api.post(f"/streams/{name}/import", content=content, headers=headers))
    tests = every(api, f"/streams/{name}/tests")
    assert [test["alpha_t"] for test in tests] == close_to([test[1] for test in then["tests"]])
    assert [test["rejected"] for test in tests] == [test[2] for test in then["tests"]], name
    if not then["stream"].get("archived_at"):
        assert next_level(api, name) == close_to(then["stream"]["next_alpha_t"] or 0)
    old_tests = then.get("answers", {}).get(f"/streams/{then['name']}/tests", tests)
    for member in ("verdict", "p_value", "e_value", "sequential_p_value", "looks", "final"):
        old = [test[member] for test in old_tests]
        assert [test[member] for test in tests] == [
            close_to(value) if isinstance(value, float) else value for value in old
        ], (name, member)


@pytest.mark.parametrize("kind", MEDIA_TYPES)
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_each_export_imports_with_its_levels_and_verdicts(api, ledger, kind, release):
    for name, then in streams_of(release).items():
        if then[kind]:
            check_import(api, name, then[kind], kind, then)
            audit(ledger, name)
        if name.startswith("means"):  # Today's export must still say which rule judged each.
            again = api.get(f"/streams/{name}/export", params={"format": kind}).text
            check_import(api, f"{name}-again", again, kind, then)
