"""Each release's database opens whole, gives its old answers, verifies and carries on."""

import pytest
from sqlalchemy import delete
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.ledger.storage import tables
from tests.api.calls import every, ok, start, summary
from tests.reference import close_to
from tests.released.releases import (
    RELEASES,
    check_answers,
    decisions,
    level_after_wins,
    streams_of,
)

pytestmark = pytest.mark.slow


def verify(database_url):
    result = CliRunner().invoke(app, ["verify", "--database-url", database_url])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("with_snapshots", [True, False])
@pytest.mark.parametrize("release", RELEASES)
def test_it_opens_whole_and_carries_on(upgrade, database_url, release, with_snapshots):
    api, ledger, facts = upgrade(release)
    if with_snapshots:
        check_answers(api, facts.get("answers", {}))
        verify(database_url)
    else:
        with ledger.database.write() as connection:
            connection.execute(delete(tables.snapshots))
    # The first release's database holds other streams than its ledgers do.
    for name, then in (facts.get("streams") or streams_of(release)).items():
        if with_snapshots:
            check_answers(api, then.get("answers", {}), then.get("stream"))
        stream, now = then.get("stream", then), summary(api, name)
        assert (now["ledger_hash"], now["counts"]) == (stream["ledger_hash"], stream["counts"])
        assert decisions(api, name) == [test[:3] for test in then["tests"]]
        level = level_after_wins(api, name)
        if "level_after_that" in then:
            assert start(api, name, lag=0)["alpha_t"] == close_to(then["level_after_that"])
        else:
            assert level == close_to(then["level_after_wins"])
    assert ok(api.post("/tests/start", json=facts["start"]))["index"] == 1
    assert len(every(api, "/streams")) == len(facts.get("streams") or streams_of(release))
    verify(database_url)
