"""Results, looks, corrections, datasets, later decisions and reports, by each way in."""

import math
from datetime import UTC, datetime, timedelta

import pytest
from scipy import stats

from alphaledger import Client
from alphaledger.cli.main import in_one_line
from alphaledger.core import errors
from alphaledger.ledger.storage import clock
from tests.client.serving import serving

CONTROL, WORSE = {"n": 9000, "successes": 900}, {"n": 9000, "successes": 700}
LOSING = {"control": CONTROL, "treatment": WORSE}


def flags(**keywords):
    for name, value in keywords.items():
        if isinstance(value, dict):
            yield from flags(**{f"{name}_{part}": number for part, number in value.items()})
        else:
            yield f"--{name.replace('_', '-')}={value}"


def means(mean):
    return {"n": 400, "mean": mean, "variance": 9.0}


WELCH = stats.ttest_ind_from_stats(11, 3, 400, 10, 3, 400, equal_var=False).pvalue
RESULTS = [
    ({}, {"p_value": 1e-4}, 1e-4, "discovery"),
    ({}, {"p_value": 1e-4, "estimate": -2}, 1e-4, "loss"),
    ({"better": "lower"}, {"estimate": -4, "standard_error": 1}, 2 * stats.norm.sf(4), "win"),
    ({"alternative": "less"}, {"estimate": 4, "standard_error": 1}, stats.norm.cdf(4), None),
    ({}, {"control": means(10), "treatment": means(11)}, WELCH, "win"),
]


def test_each_kind_of_result_by_the_clients(either, name):
    either.create_stream(name, procedure="saffron-steady")
    for start, result, p_value, verdict in RESULTS:
        test = either.finish(either.start(name, **start).id, **result)
        assert (test.p_value, test.verdict) == (pytest.approx(p_value), verdict or "inconclusive")
    report = either.report(name)
    assert (report.counts.wins, report.counts.losses, report.counts.undirected) == (2, 1, 1)
    assert either.report(name, until="2020-01-01").counts.tests == 0


def test_each_kind_of_result_by_the_commands(cli, name):
    cli("stream", "create", name, "--procedure", "saffron-steady")
    for start, result, p_value, verdict in RESULTS:
        id = cli("test", "start", name, *flags(**start), "--json")["id"]
        test = cli("test", "finish", id, *flags(**result), "--json")
        assert test["p_value"] == pytest.approx(p_value)
        assert test["verdict"] == (verdict or "inconclusive")
    assert "may be for the worse" in cli("test", "show", id.replace("-5", "-1"))
    assert cli("test", "list", name).count("LOSS") == 1
    assert [test["index"] for test in cli("test", "list", name, "--verdict=win", "--json")] == [
        5,
        3,
    ]
    assert cli("report", name, "--json")["counts"]["losses"] == 1


def test_looks_and_corrections_by_the_clients(either, name):
    either.create_stream(name, procedure="saffron-steady")
    starts = [{"experiment": "e", "metric": m, "planned_n": 40_000} for m in "ab"]
    a, b = either.start_many(name, [starts[0], starts[1] | {"weight": 0.25}], close_batch=True)
    assert (a.batch, b.weight, list(either.open_batches(name))) == (b.batch, 0.25, [])
    early = {"estimate": 1, "standard_error": 1, "n": 1000}
    seen = either.look_many([(a.id, early), (b.id, early), (b.id, early | {"n": 2000})])
    assert [test.status for test in seen] == ["running"] * 3
    assert either.look(a.id, **LOSING).verdict == "loss"
    assert either.look(b.id, **early | {"n": 3000}, final=True).verdict == "inconclusive"
    assert [look.n for look in either.looks(b.id, page_size=2)] == [1000, 2000, 3000]

    a = either.test(a.id)
    a = either.correct(a.id, "Swapped.", control=a.treatment, treatment=a.control)
    assert (a.verdict, a.corrections[0].exact) == ("win", True)
    either.start(name)
    [a] = either.correct_many({a.id: {"reason": "Bots.", "withdraw": True}})
    assert (a.status, either.stream(name).overpaid_corrections) == ("abandoned", 1)
    assert [test.metric for test in either.tests(name, experiment="e", corrected=True)] == ["a"]


def test_a_launch_and_its_looks_by_the_commands(cli, name):
    cli("stream", "create", name, "--procedure", "saffron-steady")
    launch = ("test", "launch", name, "--experiment=e", "--variant=a", "--variant=b", "--json")
    launch += ("--metric=buy", "--metric=quit=0.25", "--lower-is-better=quit", "--planned-n=40000")
    tests = cli(*launch)
    assert [(t["variant"], t["metric"], t["weight"], t["better"]) for t in tests] == [
        (variant, *metric)
        for metric in (("buy", 1, "higher"), ("quit", 0.25, "lower"))
        for variant in "ab"
    ]
    assert cli(*launch) == tests
    assert cli("stream", "batches", name, "--json") == []
    first, second, third, _ = (test["id"] for test in tests)
    assert "win: " in cli("test", "look", third, *flags(**LOSING))
    for id, totals in (
        (first, {"control": CONTROL, "treatment": CONTROL}),
        (second, {"estimate": 1, "standard_error": 1, "n": 900}),
    ):
        running = cli("test", "look", id, *flags(**totals), "--json")
        ended = cli("test", "look", id, "--final", "--json")
        assert (ended["verdict"], ended["n"]) == ("inconclusive", running["n"])
    assert cli("test", "looks", third, "--json")[0]["treatment"]["successes"] == 700
    cli("test", "start", name)
    assert "is overpaid" in cli("test", "correct", third, "--reason=Bots.", "--withdraw")


@pytest.mark.parametrize(
    "wrong",
    ["--variant=a", "--metric=m=heavy", "--lower-is-better=n", "--metric=n=9", "--window=2"],
)
def test_a_bad_launch_starts_nothing(cli, client, name, wrong):
    client.create_stream(name, procedure="saffron-steady")
    with pytest.raises(errors.InvalidInput):
        cli("test", "launch", name, "--experiment=e", "--variant=a", "--metric=m", wrong)
    assert client.stream(name).counts.started == 0


def test_datasets_time_lags_and_default_caps_by_the_clients(either, name):
    either.create_stream(name, procedure="saffron-steady", lag_seconds=3600)
    tests = [either.start(name, team=team, dataset="cohort") for team in "ab"]
    assert [test.lag for test in tests] == [0, 1]
    assert [(found.dataset, found.size) for found in either.datasets(name)] == [("cohort", 2)]
    assert either.close_batch(name, dataset="cohort").status == "closed"
    either.cap(name, default=True, max_running=1)
    with pytest.raises(errors.QuotaExceeded):
        either.start(name, team="a")


def test_datasets_time_lags_and_default_caps_by_the_commands(cli, name):
    cli("stream", "create", name, "--procedure=saffron-steady", "--lag-seconds=3600")
    cli("test", "start", name, "--team=a", "--dataset=cohort")
    launch = ("test", "launch", name, "--experiment=e", "--variant=v", "--metric=m", "--json")
    [test] = cli(*launch, "--team=b", "--dataset=cohort")
    assert (test["lag"], test["dataset"]) == (1, "cohort")
    assert cli("stream", "conflicts", name).count("running, lag, batch") == 2
    assert cli("stream", "datasets", name).split()[4:7] == ["cohort", "open", "2"]
    assert "closed" in cli("stream", "close-batch", name, "--dataset=cohort")
    cli("stream", "cap", name, "--default", "--max-running=1")
    assert cli("stream", "teams", name).count("  max_running 1\n") == 2


def toad_level(index):
    """Alpha times the default gamma."""
    return 0.05 * 0.07720838 * math.log(max(index, 2)) / index / math.exp(math.log(index) ** 0.5)


def test_a_later_discovery_by_the_clients(either, name):
    either.create_stream(name, procedure="toad")
    first = either.finish(either.start(name, window=2).id, 1.5 * toad_level(1), estimate=1)
    assert (first.verdict, first.final) == ("inconclusive", False)
    assert [test.id for test in either.tests(name, final=False)] == [first.id]
    either.finish(either.start(name).id, 1e-9)
    first = either.test(first.id)
    assert (first.verdict, first.decision_level) == ("win", pytest.approx(2 * toad_level(1)))


def test_later_decisions_by_the_commands(cli, name):
    launch = ("--experiment=e", "--variant=a", "--variant=b", "--metric=m", "--json")
    cli("stream", "create", name, "--procedure=toad")
    tests = [*cli("test", "launch", name, *launch, "--window=5")]
    tests.append(cli("test", "start", name, "--window=2", "--json"))
    assert [test["window"] for test in tests] == [5, 5, 2]
    assert "inconclusive so far" in cli("test", "finish", tests[0]["id"], "--p-value=0.5")

    cli("stream", "create", f"{name}.b", "--procedure=batch-bh")
    first, second = (test["id"] for test in cli("test", "launch", f"{name}.b", *launch))
    waiting = cli("test", "finish", first, "--p-value=0.001", "--estimate=1")
    assert "undecided" in waiting
    assert "gives no level at the start" in waiting
    assert len(cli("test", "list", f"{name}.b", "--not-final", "--json")) == 2
    cli("test", "finish", second, "--p-value=0.9")
    assert "win: " in cli("test", "show", first)


def test_advice_names_commands_and_not_routes(cli, client, name):
    def refusal(*words):
        with pytest.raises(errors.AlphaledgerError) as raised:
            cli(*words)
        return in_one_line(raised.value)

    assert "`alphaledger stream create`" in refusal("test", "start", name)
    client.create_stream(name)
    id = client.start(name, planned_n=1000).id
    assert "`alphaledger test look`" in refusal("test", "finish", id, *flags(**LOSING))


def test_a_platforms_token_acts_for_any_team(cli, sqlite_url):
    def token(*words):
        return cli("token", "create", "--database-url", sqlite_url, *words).strip()

    by_command = token("--role=writer", "--all-teams")
    with serving(sqlite_url) as server, Client(server.url, token("--role=admin")) as admin:
        admin.create_stream("s")
        start = ("test", "start", "s", "--team=growth", "--json", "--url", server.url, "--token")
        for secret in (by_command, admin.create_token("writer", all_teams=True).token):
            assert cli(*start, secret)["team"] == "growth"
        with pytest.raises(errors.Forbidden):
            cli(*start, admin.create_token("writer", team="search").token)


def test_looking_after_a_webhook_by_the_clients(either, name):
    """This server sends nothing."""
    either.create_stream(name)
    id = either.create_webhook(name, "http://127.0.0.1:9/hook", ["test.discovery"]).id
    assert either.disable_webhook(name, id).status == "disabled"
    assert either.enable_webhook(name, id).status == either.webhook(name, id).status != "disabled"
    trial = either.test_webhook(name, id)
    assert [found.id for found in either.deliveries(name, id, status="pending")] == [trial.id]
    assert either.redeliver(name, id, trial.id).queued == 1
    either.delete_webhook(name, id)
    assert list(either.webhooks(name)) == []


def test_a_planned_end_by_the_clients(either, name):
    assert either.create_stream(name, wins_only=True).procedure == "saffron-steady"
    end = datetime.now(UTC) + timedelta(days=14)
    assert either.start(name, planned_end_at=end).planned_end_at == end
    test = either.start(name, planned_end_n=18_000, split=0.5)
    either.look(test.id, estimate=0, standard_error=1, n=9000)
    moment = datetime.now(UTC)
    test = either.look(test.id, estimate=-9, standard_error=1, n=900, replace=True, as_of=moment)
    assert (test.status, test.alarm, test.n) == ("running", True, 900)
    assert [*either.looks(test.id)][-1].as_of == moment
    lopsided = {"control": CONTROL, "treatment": {"n": 10_000, "successes": 1200}}
    with pytest.raises(errors.InvalidInput, match="split"):
        either.look(test.id, **lopsided)
    test = either.look(test.id, **lopsided, ignore_split=True)
    assert (test.verdict, test.at_planned_end, test.alarm) == ("win", True, False)
    assert "split_ignored" in [warning.code for warning in test.warnings]


def test_a_planned_end_by_the_commands(cli, name):
    assert "Hint" not in cli("stream", "create", name, "--wins-only", everything=True)
    id = cli("test", "start", name, "--planned-end-n=90000", "--split=0.5", "--json")["id"]
    assert "the metric looks worse" in cli("test", "look", id, *flags(**LOSING))
    lopsided = flags(control=CONTROL, treatment={"n": 8000, "successes": 1200})
    shown = cli("test", "look", id, *lopsided, "--replace", "--ignore-split", everything=True)
    assert "an early win can fade" in shown
    [warning] = cli("test", "show", id, "--json")["warnings"]
    assert f"Warning: {warning['message']}" in shown
    assert "split_ignored" in cli("test", "list", name)


def test_ending_on_the_latest_totals_does_not_pass_them_off_as_the_planned_ends(
    cli, client, name, monkeypatch
):
    client.create_stream(name, wins_only=True)
    test = client.start(name, planned_end_at=datetime.now(UTC) + timedelta(hours=1))
    client.look(test.id, estimate=3.2, standard_error=1, n=9000, as_of=test.started_at)
    past_the_end = clock.after(clock.now(), 3601)
    monkeypatch.setattr(clock, "now", lambda: past_the_end)
    ended = cli("test", "look", test.id, "--final", "--json")
    assert (ended["verdict"], ended["at_planned_end"]) == ("inconclusive", False)
