"""A program written against any release still works."""

import pytest
from pydantic import TypeAdapter

from alphaledger.ledger.access.rights import OWNER
from tests.api.calls import create, every, ok, start
from tests.ledger.rich_programmes import SETTINGS, Programme
from tests.released.models import v0_1, v0_2
from tests.released.releases import RELEASES, read, streams_of
from tests.released.surface import surface

MODELS = (v0_1, v0_2)


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.mark.slow
def test_no_name_argument_flag_or_route_is_gone_and_none_needs_more():
    today = surface()
    for release in RELEASES:
        then = set(read(release, "surface.txt").splitlines())
        assert sorted(line for line in then - today if " needs " not in line) == []
        needs = [line for line in today - then if " needs " in line]
        assert sorted(line for line in needs if line.partition(" needs ")[0] in then) == []


def check_lists(api, name):
    """Returns the stream's tests."""
    stream = f"/streams/{name}"
    tests = every(api, f"{stream}/tests")
    for models in MODELS:
        pages = {
            "/streams": models.Page[models.StreamInfo],
            f"{stream}/tests": models.Page[models.TestInfo],
            f"{stream}/conflicts": models.ConflictPage,
            f"{stream}/batches": models.Page[models.BatchInfo],
            f"{stream}/teams": models.Page[models.TeamInfo],
            f"{stream}/events": models.Page[models.Event],
        }
        if models is v0_2:
            pages[f"{stream}/datasets"] = models.Page[models.BatchInfo]
            pages[f"{stream}/report"] = models.Report
            looked = (test["id"] for test in tests if test["looks"])
            pages |= {f"/tests/{id}/looks": models.Page[models.LookInfo] for id in looked}
        for path, model in pages.items():
            model.model_validate(ok(api.get(path)))
    return tests


@pytest.mark.parametrize("settings", SETTINGS, ids=lambda settings: settings["procedure"])
def test_the_released_models_read_streams_that_use_everything(api, ledger, settings):
    ledger.create_stream(OWNER, "s", settings)
    Programme([ledger], 11).play(80)
    ok(api.put("/streams/s/caps", json={"default": True, "max_running": 500}))
    assert len(check_lists(api, "s")) > 5


def test_the_released_models_read_an_upgraded_database(upgrade):
    api, _, _ = upgrade("45bbc18")
    for name in ("shop", "means", "means-batch", "past"):
        assert len(check_lists(api, name)) == len(streams_of("45bbc18")[name]["tests"])
    hooks = v0_2.Page[v0_2.WebhookInfo].model_validate(ok(api.get("/streams/hooked/webhooks")))
    path = f"/streams/hooked/webhooks/{hooks.items[0].id}"
    assert v0_2.Page[v0_2.Delivery].model_validate(ok(api.get(f"{path}/deliveries"))).items
    assert v0_2.Delivery.model_validate(api.post(f"{path}/test").json()).type == "webhook.test"
    assert v0_2.Redelivered.model_validate(api.post(f"{path}/redeliver", json={}).json()).queued
    question = {"baseline": 0.1, "effect": 0.01, "daily_traffic": 5000}
    running = every(api, "/streams/means/tests", status="running")
    for planned in ("/streams/shop", *(f"/tests/{test['id']}" for test in running)):
        plan = api.get(f"{planned}/plan", params=question)
        assert TypeAdapter(v0_2.Plan).validate_json(plan.text).n_per_arm > 10_000


@pytest.mark.parametrize("contract", MODELS, ids=RELEASES)
def test_the_released_models_read_every_other_answer(api, contract):
    def parse(model, method, path, **request):
        response = api.request(method, path, **request)
        assert response.is_success != (model is contract.Problem), response.text
        return model.model_validate_json(response.text)

    parse(
        contract.StreamInfo, "POST", "/streams", json={"name": "s", "procedure": "saffron-steady"}
    )
    starts = ({"weight": 2}, {"batch": "b"}, {"dataset": "cohort"})
    launch = {"stream": "s", "tests": [each | {"key": str(each)} for each in starts]}
    first, second, third = parse(contract.Tests, "POST", "/tests/bulk-start", json=launch).items
    arms = {"control": {"n": 900, "successes": 200}, "treatment": {"n": 900, "successes": 100}}
    assert parse(contract.TestInfo, "POST", f"/tests/{first.id}/finish", json=arms).rejected
    parse(contract.TestInfo, "POST", f"/tests/{second.id}/abandon")
    ends = {"tests": [{"id": third.id, "p_value": 0.5}]}
    parse(contract.Tests, "POST", "/tests/bulk-finish", json=ends)
    conflicts = parse(contract.ConflictPage, "GET", "/streams/s/conflicts")
    assert [test.reasons for test in conflicts.items] == [["batch"], ["batch"]]
    parse(contract.BatchInfo, "POST", "/streams/s/batches/close", json={"batch": "b"})
    parse(contract.TeamInfo, "PUT", "/streams/s/caps", json={"team": "a", "max_running": 1})
    parse(contract.Problem, "POST", f"/tests/{first.id}/finish", json={"p_value": 0.5})
    create(api, "past")
    history = {"content": "p\n0.0001\n0.5\n", "headers": {"Content-Type": "text/csv"}}
    assert parse(contract.Imported, "POST", "/streams/past/import", **history).counts.started == 2
    assert len(parse(contract.Page[contract.ProcedureInfo], "GET", "/procedures").items) >= 31
    parse(contract.Health, "GET", "/readyz")
    parse(contract.TestInfo, "GET", f"/tests/{start(api)['id']}")
    admin = parse(contract.NewToken, "POST", "/tokens", json={"role": "admin"})
    api.headers["Authorization"] = f"Bearer {admin.token}"
    parse(contract.NewToken, "POST", "/tokens", json={"role": "writer", "all_teams": True})
    assert len(parse(contract.Page[contract.TokenInfo], "GET", "/tokens").items) == 2
