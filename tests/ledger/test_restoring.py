"""Back-ups are checked without a change to them, and brought up to date from exported ledgers."""

import json
import stat
import time
from contextlib import closing

import pytest
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.core.errors import InvalidInput, Refused
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit import restoring
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads.exports import ledger_lines
from alphaledger.ledger.storage import postgresql
from alphaledger.ledger.storage.migrations import open_database
from tests.ledger.programmes import all_tests, audit, standing, start
from tests.ledger.rich_programmes import SETTINGS, Programme


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def lost(tmp_path):
    """The database that will be lost. It is not the one that is restored."""
    with closing(open_database(str(tmp_path / "lost.db"))) as database:
        yield Ledger(database)


def saved(ledger, name, path):
    path.write_text("".join(ledger_lines(ledger.database, standing(ledger, name))))
    return path


@pytest.mark.parametrize("settings", SETTINGS[::2], ids=lambda settings: settings["procedure"])
def test_a_back_up_catches_up_with_the_same_ids_and_receipts(
    lost, ledger, database_url, settings, tmp_path, monkeypatch
):
    monkeypatch.setattr(restoring, "_CHUNK", 7)
    lost.create_stream(OWNER, "s", settings)
    programme = Programme([lost], 8)
    programme.play(30)
    command("restore", saved(lost, "s", tmp_path / "monday"), "--database-url", database_url)
    programme.play(40)
    lost.create_stream(OWNER, "newer", {})
    start(lost, "newer", key="k")
    files = [saved(lost, name, tmp_path / name) for name in ("s", "newer")]
    command("restore", *files, "--database-url", database_url)
    assert command("restore", *files, "--database-url", database_url).count("added 0 events") == 2
    for name in ("s", "newer"):
        assert audit(ledger, name).hash == standing(lost, name).head.hash
        assert all_tests(ledger, name) == all_tests(lost, name)
    assert start(ledger, batch=None if "window" in settings else "next").alpha_t == pytest.approx(
        start(lost, batch=None if "window" in settings else "next").alpha_t, rel=1e-9
    )


def test_another_history_or_a_wrong_ledger_restores_nothing(lost, ledger, database_url, tmp_path):
    for name in ("fine", "s", "twin"):
        lost.create_stream(OWNER, name, {})
    command("restore", saved(lost, "s", tmp_path / "monday"), "--database-url", database_url)
    start(lost, key="first")
    start(ledger, key="other")
    ledger.create_stream(OWNER, "twin", {})
    fine, forked, twin = (saved(lost, name, tmp_path / name) for name in ("fine", "s", "twin"))
    cut = tmp_path / "cut"
    cut.write_text(forked.read_text().rsplit("\n", 2)[0])
    for file, error, said in (
        (forked, Refused, "different histories"),
        (twin, Refused, "created at another time"),
        (cut, InvalidInput, "without its head line"),
    ):
        with pytest.raises(error, match=said):
            command("restore", fine, file, "--database-url", database_url)
    assert command("verify", "--database-url", database_url).count("OK.") == 2
    assert [test.key for test in all_tests(ledger)] == ["other"]


def test_restoring_makes_a_file_only_when_asked(lost, tmp_path):
    lost.create_stream(OWNER, "s", {})
    file, new = saved(lost, "s", tmp_path / "s"), tmp_path / "new.db"
    with pytest.raises(InvalidInput, match="no database"):
        command("restore", file, "--database-url", new)
    said = command("restore", file, "--database-url", new, "--create")
    assert json.loads(file.read_text().splitlines()[-1])["hash"] in said


def test_a_back_up_keeps_its_mode_and_checking_it_changes_nothing(lost, tmp_path):
    lost.create_stream(OWNER, "s", {})
    start(lost)
    (tmp_path / "lost.db").chmod(0o600)
    (folder := tmp_path / "shelf").mkdir()
    copy = folder / "copy.db"
    command("backup", copy, "--database-url", tmp_path / "lost.db")
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    copy.chmod(0o400)
    folder.chmod(0o500)
    before = (copy.read_bytes(), copy.stat().st_mtime_ns, folder.stat().st_mtime_ns)
    assert "1 tests" in command("verify", "--database-url", copy)
    assert "1 streams" in command("move", copy, tmp_path / "moved.db")
    assert (copy.read_bytes(), copy.stat().st_mtime_ns, folder.stat().st_mtime_ns) == before
    folder.chmod(0o700)


def test_an_empty_or_cut_back_up_fails(lost, tmp_path):
    lost.create_stream(OWNER, "s", {})
    Programme([lost], 1).play(20)
    command("backup", copy := tmp_path / "copy.db", "--database-url", tmp_path / "lost.db")
    whole = copy.read_bytes()
    for size in (0, 50, 4096, len(whole) // 2, len(whole) - 4096):
        copy.write_bytes(whole[:size])
        result = CliRunner().invoke(app, ["verify", "--database-url", str(copy)])
        assert (result.exit_code, type(result.exception).__module__) == (
            1,
            "alphaledger.core.errors",
        )
        assert copy.stat().st_size == size


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_restore_may_compute_for_longer_than_a_call_may_idle(
    lost, ledger, database_url, tmp_path, monkeypatch
):
    lost.create_stream(OWNER, "s", {})
    start(lost)
    check = restoring._check_same
    monkeypatch.setattr(postgresql, "_WRITE", postgresql._WRITE.replace("'15s'", "'100ms'"))
    monkeypatch.setattr(restoring, "_check_same", lambda *given: time.sleep(0.2) or check(*given))
    said = command("restore", saved(lost, "s", tmp_path / "s"), "--database-url", database_url)
    assert "added 2 events" in said
