"""Experiments, by both clients and by the commands."""

import narwhals
import pandas
import polars
import pytest

from alphaledger import Client
from alphaledger.cli.main import in_one_line
from alphaledger.client import to_frame
from alphaledger.core import errors
from tests.client.proxy import faulty_proxy, in_turn

METRICS = ["orders", {"name": "errors", "kind": "guardrail", "better": "lower"}]
PLAN = {"variants": ["good", "buggy"], "metrics": METRICS, "n_per_arm": 20_000}
RATES = {"control": (0.10, 0.02), "good": (0.115, 0.02), "buggy": (0.10, 0.04)}
START = ("--variant=good", "--variant=buggy", "--metric=orders", "--guardrail=errors")
START += ("--lower-is-better=errors", "--n-per-arm=20,000", "--key=k")


def totals(n):
    return [
        {"arm": arm, "metric": metric, "n": n, "successes": round(n * rate)}
        for arm, rates in RATES.items()
        for metric, rate in zip(("orders", "errors"), rates, strict=True)
    ]


def decisions(experiment):
    return [variant.decision for variant in experiment.variants]


@pytest.fixture
def shop(client, name):
    return client.create_stream(name, wins_only=True).name


def test_from_start_to_decisions_by_the_clients(either, shop):
    id = either.start_experiment(shop, key="k", **PLAN).id
    assert decisions(either.look_at_experiment(id, totals(9000))) == ["running", "harm"]
    with pytest.raises(errors.InvalidInput, match="shrank"):
        either.look_at_experiment(id, totals(5000))
    assert either.look_at_experiment(id, totals(5000), replace=True).progress == 0.25
    assert either.stop_experiment(id, "Errors.", variant="buggy").variants[1].stopped
    ended = either.look_at_experiment(id, totals(20_000))
    assert (ended.status, decisions(ended)) == ("ended", ["ship", "harm"])
    assert [*either.experiments(shop, key="k")] == [either.get_experiment(id)] == [ended]
    assert [*either.experiments(shop, status="running")] == []


def test_lost_answers_start_and_look_once(server, client, shop):
    faults = in_turn("lose-answer", None, "lose-answer")
    with faulty_proxy(server.url, faults) as proxy, Client(proxy.url, backoff=0.001) as unlucky:
        id = unlucky.start_experiment(shop, **PLAN).id
        assert unlucky.look_at_experiment(id, totals(5000)).looks == 1
    assert (proxy.faults["lose-answer"], client.stream(shop).counts.started) == (2, 2)


@pytest.mark.parametrize("kind", ["pandas", "polars", "arrow", "path", "records", "other names"])
def test_a_look_takes_every_kind_of_table(client, shop, kind, tmp_path):
    rows = totals(9000)
    for row in rows[1::2]:  # Means beside counts leave blanks in a frame.
        row |= {"mean": row.pop("successes") / 7, "variance": 4e5 / 3}
    frame = pandas.DataFrame(rows)
    frame.to_csv(path := tmp_path / "totals.csv", index=False)
    table = {
        "pandas": frame,
        "polars": polars.DataFrame(rows),
        "arrow": polars.DataFrame(rows).to_arrow(),
        "path": path,
        "records": frame.to_dict("records"),
        "other names": frame.rename(columns={"n": "heads"}),
    }[kind]
    options = {"columns": {"n": "heads"}} if kind == "other names" else {}
    first, second = (client.start_experiment(shop, **PLAN).id for _ in range(2))
    looked = (
        client.look_at_experiment(first, rows),
        client.look_at_experiment(second, table, **options),
    )
    plain, read = ([m.estimate for v in each.variants for m in v.metrics] for each in looked)
    assert (read, None in read) == (plain, False)


def test_one_variant_and_one_metric_need_no_lists_and_no_column(client, shop):
    id = client.start_experiment(shop, variants="blue", metrics="orders", days=7).id
    frame = pandas.DataFrame({"arm": ["control", "blue"], "n": 9000, "successes": [900, 1300]})
    assert decisions(client.look_at_experiment(id, frame)) == ["ship"]


def test_warnings_are_logged_as_well_as_answered(client, shop, caplog):
    id = client.start_experiment(shop, **PLAN).id
    [warning, _] = client.look_at_experiment(id, totals(9000)[::2]).warnings
    assert f"{id}: {warning.message}" in caplog.messages


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_experiments_come_back_as_a_frame(client, shop, library):
    looked = client.look_at_experiment(client.start_experiment(shop, **PLAN).id, totals(20_000))
    client.start_experiment(shop, key="new", **PLAN)
    rows = narwhals.from_native(to_frame(client.experiments(shop), library)).rows(named=True)
    assert [(row["variant"], row["metric"], row["decision"]) for row in rows[:5]] == [
        ("good", "orders", "ship"),
        ("good", "errors", "ship"),
        ("buggy", "orders", "harm"),
        ("buggy", "errors", "harm"),
        ("good", "orders", "running"),
    ]
    assert rows[0]["lift"] == pytest.approx(0.15)
    assert rows[0]["lift_interval_low"] == looked.variants[0].metrics[0].lift_interval[0]


def test_from_start_to_decisions_by_the_commands(cli, shop, tmp_path):
    id = cli("experiment", "start", shop, *START, "--json")["id"]
    lines = [f"{r['arm'].title()};{r['metric']};{r['n']};{r['successes']};x" for r in totals(9000)]
    sheet = "\n".join(["Group;Metric;Users;Conversions;Owner", *lines])
    shown = cli("experiment", "look", id, "-", input=sheet, everything=True)
    for said in ("good: RUNNING", "buggy: HARM", "+15.0%", "45% done", "Note: Columns not read"):
        assert said in shown
    stop = ("experiment", "stop", f"{shop}/k", "--variant=buggy", "--reason=\x1b[2J")
    assert "Stopped: \\x1b[2J" in cli(*stop)
    pandas.DataFrame(totals(20_000)[:3]).to_csv(path := tmp_path / "t.csv", index=False)
    shown = cli("experiment", "look", f"{shop}/k", path, everything=True)
    assert ("good: SHIP" in shown, shown.count("Warning: ")) == (True, 1)
    assert cli("experiment", "show", id, "--json")["status"] == "ended"
    assert "good: ship, buggy: harm" in cli("experiment", "list", shop)
    test_id = cli("test", "list", shop, "--variant=good", "--json")[0]["id"]
    assert test_id in shown
    with pytest.raises(errors.AlreadyEnded, match=f"test correct .*good has {test_id}"):
        cli("experiment", "look", id, "-", input=sheet.replace("9000", "20000"))
    with pytest.raises(errors.NotFound, match="STREAM/k"):
        cli("experiment", "show", "k")
    with pytest.raises(errors.NotFound, match="experiment list"):
        cli("experiment", "show", f"{shop}/typo")


def test_one_metric_needs_no_column_in_a_file(cli, shop):
    cli("experiment", "start", shop, "--key=k", "--variant=b", "--metric=m", "--days=7")
    sheet = "arm,n,successes\ncontrol,9000,900\nb,9000,1300"
    assert "b: SHIP" in cli("experiment", "look", f"{shop}/k", "-", input=sheet)


def test_an_unequal_split_by_the_commands(cli, shop):
    split = ("--split=control=80", "--split=good=10", "--split=buggy=10")
    started = cli("experiment", "start", shop, *START, *split, "--json")
    assert started["split"] == {"control": 0.8, "good": 0.1, "buggy": 0.1}


@pytest.mark.parametrize(
    "wrong",
    [
        "--metric=second",
        "--lower-is-better=eror",
        "--split=half",
        "--split=good=1",
        "--days=7",
        "--guardrail=which-way",
        "--higher-is-better=errors",
    ],
)
def test_a_bad_start_starts_nothing(cli, client, shop, wrong):
    with pytest.raises(errors.InvalidInput):
        cli("experiment", "start", shop, *START, wrong)
    assert client.stream(shop).counts.started == 0


def test_advice_names_flags(cli, client, shop):
    def refusal(*words):
        with pytest.raises(errors.AlphaledgerError) as raised:
            cli("experiment", "start", *words, "--variant=b", "--metric=m")
        return in_one_line(raised.value)

    assert "--days or --n-per-arm" in refusal(shop)
    assert "--wins-only" in refusal(client.create_stream(f"{shop}.plain").name, "--days=7")
    speed = ("--guardrail=speed", "--higher-is-better=speed")
    cli("experiment", "start", shop, *START, *speed)
    lopsided = "arm,metric,n,successes\ncontrol,orders,9000,900\ngood,orders,7000,700"
    shown = cli("experiment", "look", f"{shop}/k", "-", input=lopsided, everything=True)
    assert ("--ignore-split" in shown, "ignore_split" in shown) == (True, False)
