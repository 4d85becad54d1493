"""A program written against release fc131a1 still works."""

from pathlib import Path

import pytest

from alphaledger.ledger.access.rights import OWNER
from tests.api.calls import create, ok, start
from tests.ledger.rich_programmes import SETTINGS, Programme
from tests.released import contract
from tests.released.surface import surface

RELEASED = set((Path(__file__).parents[1] / "data/fc131a1-surface.txt").read_text().splitlines())


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.mark.slow
def test_no_name_argument_flag_or_route_is_gone_and_none_needs_more():
    today = surface()
    assert sorted(line for line in RELEASED - today if " needs " not in line) == []
    needs = (line.partition(" needs ") for line in today - RELEASED)
    assert (
        sorted(name + said + what for name, said, what in needs if what and name in RELEASED) == []
    )


@pytest.mark.parametrize("settings", SETTINGS, ids=lambda settings: settings["procedure"])
def test_the_released_models_read_streams_that_use_everything(api, ledger, settings):
    ledger.create_stream(OWNER, "s", settings)
    Programme([ledger], 11).play(80)
    ok(api.put("/streams/s/caps", json={"default": True, "max_running": 500}))
    pages = {
        "/streams": contract.Page[contract.StreamInfo],
        "/streams/s/tests": contract.Page[contract.TestInfo],
        "/streams/s/conflicts": contract.ConflictPage,
        "/streams/s/batches": contract.Page[contract.BatchInfo],
        "/streams/s/teams": contract.Page[contract.TeamInfo],
        "/streams/s/events": contract.Page[contract.Event],
    }
    read = {path: model.model_validate_json(api.get(path).text) for path, model in pages.items()}
    assert len(read["/streams/s/tests"].items) == read["/streams"].items[0].counts.started > 5


def test_the_released_models_read_every_other_answer(api):
    def read(model, method, path, **request):
        response = api.request(method, path, **request)
        assert response.is_success != (model is contract.Problem), response.text
        return model.model_validate_json(response.text)

    read(contract.StreamInfo, "POST", "/streams", json={"name": "s", "procedure": "saffron-steady"})
    starts = ({"weight": 2}, {"batch": "b"}, {"dataset": "cohort"})
    launch = {"stream": "s", "tests": [each | {"key": str(each)} for each in starts]}
    first, second, third = read(contract.Tests, "POST", "/tests/bulk-start", json=launch).items
    arms = {"control": {"n": 900, "successes": 200}, "treatment": {"n": 900, "successes": 100}}
    assert read(contract.TestInfo, "POST", f"/tests/{first.id}/finish", json=arms).rejected
    read(contract.TestInfo, "POST", f"/tests/{second.id}/abandon")
    ends = {"tests": [{"id": third.id, "p_value": 0.5}]}
    read(contract.Tests, "POST", "/tests/bulk-finish", json=ends)
    conflicts = read(contract.ConflictPage, "GET", "/streams/s/conflicts")
    assert [test.reasons for test in conflicts.items] == [["batch"], ["batch"]]
    read(contract.BatchInfo, "POST", "/streams/s/batches/close", json={"batch": "b"})
    read(contract.TeamInfo, "PUT", "/streams/s/caps", json={"team": "a", "max_running": 1})
    read(contract.Problem, "POST", f"/tests/{first.id}/finish", json={"p_value": 0.5})
    create(api, "past")
    history = {"content": "p\n0.0001\n0.5\n", "headers": {"Content-Type": "text/csv"}}
    assert read(contract.Imported, "POST", "/streams/past/import", **history).counts.started == 2
    assert len(read(contract.Page[contract.ProcedureInfo], "GET", "/procedures").items) == 31
    read(contract.Health, "GET", "/readyz")
    read(contract.TestInfo, "GET", f"/tests/{start(api)['id']}")
    admin = read(contract.NewToken, "POST", "/tokens", json={"role": "admin"})
    api.headers["Authorization"] = f"Bearer {admin.token}"
    read(contract.NewToken, "POST", "/tokens", json={"role": "writer", "all_teams": True})
    assert len(read(contract.Page[contract.TokenInfo], "GET", "/tokens").items) == 2
