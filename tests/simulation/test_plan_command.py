"""`alphaledger plan`, and plans on a stream, as a user asks for them."""

import json
import shlex

import httpx
import pytest
from pydantic import TypeAdapter
from typer.testing import CliRunner

from alphaledger import Client, InvalidInput
from alphaledger.cli.plan import app
from alphaledger.core.planning.experiments import ExperimentQuestion, size_experiment
from alphaledger.core.planning.sizing import Plan, Question, plan
from tests.api import test_sharing
from tests.api.calls import create, end, ok, problem, start, summary
from tests.servers import Server

QUESTION = {"baseline": 0.1, "lift": 0.1, "daily_traffic": 5000}
set_clock = test_sharing.set_clock


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def planned(line):
    result = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def test_flags_take_percentages_and_thousands():
    answer = planned("--level 0.1% --baseline 10% --effect -1.1% --power '90 %' --n-per-arm 20,000")
    question = Question(baseline=0.1, effect=-0.011, power=0.9, n_per_arm=20_000)
    assert answer == plan(0.001, question).as_dict()


@pytest.mark.parametrize(("flags", "advised"), [("", True), ("--lift 5%", False)])
def test_a_question_that_asks_nothing_is_told_what_to_add(flags, advised):
    result = CliRunner().invoke(app, shlex.split(f"--level 0.01 --baseline 10% {flags}"))
    assert (result.exit_code, "Add --lift" in result.stderr) == (0, advised)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--baseline ten", "--baseline takes a number"),
        ("--baseline 0,100", "--baseline takes a number"),
        ("--baseline 1e999999999%", "baseline"),
        ("--baseline nan", "baseline must be"),
        ("--baseline 10", "baseline must be"),
        ("--metric median", "metric must be"),
        ("--variants 2 --lift 5%", "needs --stream"),
        ("--variants 2 --sides 2", "--sides does not go with"),
        ("--planned-end --sequential", "Keep one"),
        ("--weight 2", "only with --stream"),
    ],
)
def test_a_slip_gets_a_sentence(flags, words):
    with pytest.raises(InvalidInput, match=words):
        planned(f"--level 0.01 {flags}")


@pytest.mark.slow
def test_a_streams_plan_covers_the_recent_levels_of_the_same_weight(api):
    create(api, procedure="saffron-steady")
    levels = {1: [], 0.25: []}
    for number in range(90):
        weight = 1 if number % 3 else 0.25
        test = start(api, weight=weight)
        levels[weight].append(test["alpha_t"])
        end(api, test, 1e-9 if number % 20 == 0 else 0.6)
    before = summary(api)
    for weight, asked in ((1, {}), (0.25, {"weight": 0.25})):
        answer = ok(api.get("/streams/s/plan", params=QUESTION | asked))
        recent = levels[weight][-50:]
        assert (answer["recent_tests"], answer["recent_lowest_alpha_t"]) == (
            len(recent),
            min(recent),
        )
        assert answer["recent_least_days"] == plan(max(recent), Question(**QUESTION)).days
    assert summary(api) == before
    assert start(api, weight=0.25)["alpha_t"] == pytest.approx(answer["alpha_t"], rel=1e-12)


def test_a_weight_that_a_start_would_be_refused_is_refused_in_a_plan(api):
    create(api, procedure="saffron-steady")
    create(api, "plain")
    for path in ("/streams/s/plan", "/streams/plain/plan", f"/tests/{start(api)['id']}/plan"):
        assert "weight" in problem(api.get(path, params={"weight": 5}), 422)["detail"]


@pytest.mark.parametrize("weight", [{}, {"weight": 0.5}])
def test_under_a_lag_in_time_a_plan_is_for_the_level_of_a_start_now(api, set_clock, weight):
    create(api, procedure="saffron-steady", lag_seconds=600)
    for minute in (0, 8):
        set_clock(f"2030-01-01T00:{minute:02}:00Z")
        end(api, start(api), 1e-9)
    held = ok(api.get("/streams/s/plan", params=weight))["alpha_t"]
    set_clock("2030-01-01T00:15:00Z")
    level = ok(api.get("/streams/s/plan", params=weight))["alpha_t"]
    assert held < level == start(api, **weight)["alpha_t"]


def test_a_running_tests_plan_follows_its_alternative(api):
    create(api, procedure="saffron-steady")
    path = f"/tests/{start(api, alternative='greater')['id']}/plan"
    answer = ok(api.get(path, params={"baseline": 0.1, "effect": 0.01}))
    assert (answer["n_per_arm"], answer["sides"], answer["n_per_arm_fall"]) == (26_290, 1, None)
    refusal = problem(api.get(path, params={"baseline": 0.1, "effect": -0.01}), 422)
    assert "looks only for a rise" in refusal["detail"]


@pytest.mark.parametrize(
    ("procedure", "started", "asked", "codes"),
    [
        ("saffron-steady", None, {"sequential": True}, []),
        ("e-lond", None, {}, ["e_values"]),
        ("e-lond", None, {"sequential": True}, ["looks_need_fresh_data"]),
        ("toad", {"planned_n": 9000}, {}, ["looks_break_guarantee"]),
        ("lord", {}, {"sides": 1, "looks": 5}, ["two_sided_test", "other_ending"]),
        ("lord", {"planned_end_n": 9000}, {}, ["ends_too_soon"]),
        ("lord", {"planned_end_n": 900_000}, {"planned_end": True}, []),
    ],
)
def test_a_plan_warns_of_what_its_stream_or_test_changes(api, procedure, started, asked, codes):
    create(api, procedure=procedure)
    subject = "/streams/s" if started is None else f"/tests/{start(api, **started)['id']}"
    answer = ok(api.get(f"{subject}/plan", params=QUESTION | asked))
    assert [warning["code"] for warning in answer["warnings"]] == codes
    assert len(TypeAdapter(Plan).validate_python(answer).warnings) == len(codes)


def test_the_command_gives_a_sequential_tests_own_power_and_prints_warnings():
    flags = "--level 0.001875 --baseline 10% --lift 10% --daily-traffic 6000 --days 10 --looks 10"
    assert "Power with 10 days: 52." in CliRunner().invoke(app, shlex.split(flags)).stdout
    flags = "--level 0.01 --metric mean --sd 20 --effect 1 --split 10%"
    assert "Warning: With an unequal split" in CliRunner().invoke(app, shlex.split(flags)).stderr


def test_on_a_stream_for_wins_only_a_plan_is_one_sided_toward_better(api):
    create(api, wins_only=True)
    assert ok(api.get("/streams/s/plan", params=QUESTION))["n_per_arm"] == 26_290
    path = f"/tests/{start(api, better='lower')['id']}/plan"
    assert "looks only for a fall" in problem(api.get(path, params=QUESTION), 422)["detail"]


def test_a_stream_is_not_planned_for_what_it_would_refuse(api):
    create(api, procedure="addis")
    asked = QUESTION | {"planned_end": True}
    assert problem(api.get("/streams/s/plan", params=asked), 422)["field"] == "planned_end"
    refusal = problem(api.get("/streams/s/experiments/plan", params=QUESTION), 422)
    assert "wins only" in refusal["detail"]


@pytest.mark.parametrize("weight", [{}, {"weight": 0.5}])
def test_an_experiment_is_planned_at_the_levels_that_its_variants_then_get(api, weight):
    create(api, wins_only=True)
    start(api)
    before = summary(api)
    asked = QUESTION | weight | {"variants": 2, "split": [50, 30, 20]}
    answer = ok(api.get("/streams/s/experiments/plan", params=asked))
    assert summary(api) == before
    levels = [start(api, **weight)["alpha_t"] for _ in range(2)]
    assert answer == size_experiment(levels, ExperimentQuestion(**asked)).as_dict()


@pytest.mark.parametrize(
    ("asked", "blamed"),
    [
        *[({"variants": count}, "variants") for count in (0, 10**6)],
        *[({"split": split}, "split") for split in ([1], [1, 1, 1], [1, 0], [1, 5000])],
        ({"lift": 0}, "lift"),
        ({"weight": 9}, "weight"),
    ],
)
def test_a_senseless_experiment_is_refused_by_field(api, asked, blamed):
    create(api, wins_only=True)
    refusal = problem(api.get("/streams/s/experiments/plan", params=QUESTION | asked), 422)
    assert refusal["field"] == blamed


@pytest.mark.slow
def test_the_command_and_the_client_plan_the_experiment_that_then_starts(sqlite_url):
    with Server(sqlite_url) as server, Client(server.url) as client:
        client.create_stream("s", wins_only=True)
        answer = client.plan_experiment("s", ExperimentQuestion(2, split=(2, 1, 1), **QUESTION))
        flags = "--variants 2 --split 50%,25%,25% --baseline 10% --lift 10% --daily-traffic 5,000"
        assert planned(f"--url {server.url} --stream s {flags}") == answer.as_dict()
        body = {"stream": "s", "variants": ["b", "c"], "metrics": ["m"]}
        body |= {"n_per_arm": answer.n_per_arm, "split": {"control": 2, "b": 1, "c": 1}}
        httpx.post(f"{server.url}/experiments/start", json=body, trust_env=False).raise_for_status()
        tests = sorted(client.tests("s"), key=lambda test: test.index)
    for test, variant in zip(tests, answer.variants, strict=True):
        assert test.alpha_t == variant.alpha_t
        assert test.planned_end_n == pytest.approx(answer.n_per_arm + variant.n, abs=1)
