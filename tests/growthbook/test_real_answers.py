"""The stand-in and the connector, against answers recorded from GrowthBook 5.0.1.

Each answer is asked of the stand-in again, after giving it only what a user of GrowthBook had
entered and what the warehouse had summed. These tests skip without the recordings.
"""

import csv
import json
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
from gbstats.models.statistics import SampleMeanStatistic

from alphaledger.growthbook import answers
from alphaledger.growthbook.analyses import Analysis
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.endings import Judge
from alphaledger.growthbook.trials import TestOrigin, trials_of
from tests.growthbook import figures, records
from tests.growthbook.stand_in import KEY, StandIn

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "growthbook"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="GrowthBook's answers are not here")

# Ids, clock times and SQL that the server or its set-up chose. Only their types must agree.
CHOSEN = {
    *("dateCreated", "dateUpdated", "owner", "datasource", "datasourceId", "organization"),
    *("factTableId", "column", "conversionSQL", "result.id", "snapshot.id"),
}
ENTERED = (
    *("type", "status", "archived", "tags", "description", "resultSummary"),
    "nextScheduledStatusUpdate",
)
ENTERED_SETTINGS = (
    *("statsEngine", "secondaryMetrics", "activationMetric"),
    *("regressionAdjustmentEnabled", "sequentialTestingEnabled"),
    *("sequentialTestingTuningParameter", "inProgressConversions"),
)


def recorded(number):
    return json.loads(next(FOLDER.glob(f"{number:03}-*")).read_text())


def requests():
    """The first request for each recorded answer, with that answer."""
    first = {
        each["file"]: each
        for each in json.loads((FOLDER / "index.json").read_text())["requests"][::-1]
    }
    return [
        SimpleNamespace(**first[name], answer=recorded(int(name[:3]))) for name in sorted(first)
    ]


def real_metrics():
    members = ("factMetric", "metric", "metricGroup")
    found = [each.answer[name] for each in requests() for name in members if name in each.answer]
    # The recordings lack this one's own answer, and have it only as a denominator.
    count = json.loads((FOLDER / "index.json").read_text())["metrics"]["old_count"]
    return {metric["id"]: metric for metric in (*found, records.legacy_metric(count, "n", "count"))}


def differences(ours, real, path=""):
    name = path.rpartition(".")[2]
    if isinstance(real, dict) and isinstance(ours, dict):
        yield from (f"{path}.{member} is in only one" for member in ours.keys() ^ real.keys())
        for member in ours.keys() & real.keys():
            yield from differences(ours[member], real[member], f"{path}.{member}".lstrip("."))
    elif name == "queryIds":  # GrowthBook gathers metrics into fewer queries.
        if {type(id) for id in ours} != {type(id) for id in real}:
            yield path
    elif isinstance(real, list) and isinstance(ours, list) and len(ours) == len(real):
        if path.endswith("results.metrics"):  # They come in the order that their queries ended.
            ours, real = (sorted(each, key=lambda m: m["metricId"]) for each in (ours, real))
        for mine, theirs in zip(ours, real, strict=True):
            yield from differences(mine, theirs, path)
    elif CHOSEN & {name, path}:
        if type(ours) is not type(real):
            yield path
    elif ours != (pytest.approx(real, rel=1e-6, abs=1e-14) if type(ours) is float else real):
        yield f"{path}: {ours!r:.80} for {real!r:.80}"


def enter_metric(book, real):
    if "metrics" in real:
        return book.add(records.metric_group(real["id"], real["name"], real["metrics"]))
    window = real.get("behavior", real)["windowSettings"]
    length = window["windowValue"] if window["type"] == "conversion" else None
    if "sql" in real:
        inverse, over = real["behavior"]["goal"] == "decrease", real["sql"]["denominatorMetricId"]
        return book.add(
            records.legacy_metric(real["id"], real["name"], real["type"], inverse, length, over)
        )
    own = real["priorSettings"]
    prior = (own["mean"], own["stddev"]) if own["override"] else None
    metric = records.fact_metric(
        real["id"], real["name"], real["metricType"], real["inverse"], length, prior
    )
    if real["cappingSettings"]["type"] != "none":
        metric["cappingSettings"] = real["cappingSettings"]
    return book.add(metric)


def enter_experiment(book, real):
    variations = [
        records.variation(each["variationId"], each["key"], each["name"])
        for each in real["variations"]
    ]
    goals = [use["metricId"] for use in real["settings"]["goals"]]
    settings = {
        name: real["settings"][name] for name in ENTERED_SETTINGS if name in real["settings"]
    }
    entered = {name: real[name] for name in ENTERED if name in real}
    id = book.launch(real["name"], goals, variations, settings, id=real["id"], **entered)
    book.experiments[id]["phases"] = []
    for phase in real["phases"]:
        weights = {share["variationId"]: share["weight"] for share in phase["trafficSplit"]}
        made = records.phase(phase["name"], phase["dateStarted"], phase["seed"], weights)
        made |= {
            name: phase[name] for name in ("dateEnded", "reasonForStopping", "targetingCondition")
        }
        book.experiments[id]["phases"].append(made)
    return id


def summed(arm, metric, metrics):
    """The warehouse's sums for an arm. The metric's definition says what sort they are."""
    item, users = arm["analyses"][0], arm["users"]
    kind, over = (
        metric.get("metricType") or metric["type"],
        metric.get("sql", {}).get("denominatorMetricId"),
    )
    is_ratio = kind == "ratio" or (over and metrics[over]["type"] != "binomial")
    n = round(item["numerator"] / item["mean"]) if over and not is_ratio else users
    if kind in ("proportion", "binomial"):
        return figures.converted(n, round(item["numerator"]))._replace(users=users)
    below = item["denominator"] if is_ratio else 0
    mean = item["numerator"] / (below or n)
    squares = item["stddev"] ** 2 * (n - 1) + n * mean**2
    statistic = SampleMeanStatistic(n=n, sum=n * mean, sum_squares=squares)
    return figures.Arm(users, statistic, item["numerator"], below)


def load_warehouse(book, answer):
    result, id = answer["result"], answer["experiment"]["id"]
    data = {
        each["metricId"]: [
            summed(arm, book.metrics[each["metricId"]], book.metrics) for arm in each["variations"]
        ]
        for each in result["results"][0]["metrics"]
    }
    book.collect(id, data, result["settings"]["statsEngine"], phase=int(result["phase"]))


def with_metrics(metrics):
    book = StandIn()
    for metric in metrics.values():
        enter_metric(book, metric)
    return book


@pytest.fixture
def book():
    return with_metrics(real_metrics())


def ask(book, request):
    key = "wrong" if request.status == 401 else KEY
    book.interfere = lambda *_: request.status if request.status in (403, 429) else None
    return book.answer(request.method, request.path, f"Bearer {key}", request.body)


def prepare(book, request, listed):
    """Bring the stand-in to where GrowthBook was. `listed` has the experiments last listed."""
    answer = request.answer
    id = request.path.partition("/experiments/")[2].partition("/")[0]
    if "experiments" in answer:
        for n in range(answer["offset"]):
            book.launch(f"On an earlier page, {n}")
        for experiment in answer["experiments"]:
            enter_experiment(book, experiment)
        while len(book.experiments) < answer["total"]:
            book.launch("On a later page")
    elif "experiment" in answer:
        enter_experiment(book, answer["experiment"])
        if request.method == "POST":
            book.experiments[id] |= {member: type(new)() for member, new in request.body.items()}
    elif "snapshot" in answer:
        id, status = (
            enter_experiment(book, listed[answer["snapshot"]["experiment"]]),
            answer["snapshot"]["status"],
        )
        book.polls, book.outcome = (2, "success") if status == "running" else (1, status)
        if request.method == "GET":
            _, asked = book.answer(
                "POST", f"/api/v1/experiments/{id}/snapshot", f"Bearer {KEY}", {}
            )
            request.path = f"/api/v1/snapshots/{asked['snapshot']['id']}"
    elif "/results" in request.path:
        enter_experiment(book, listed[id])
    if "result" in answer:
        load_warehouse(book, answer)
        book.now = datetime.fromisoformat(answer["result"]["dateUpdated"])
        book.refresh(id, int(answer["result"]["phase"]))


def test_every_answer_agrees_member_by_member():
    metrics = real_metrics()
    listed, found, all_requests = {}, [], requests()
    for request in all_requests:
        listed |= {each["id"]: each for each in request.answer.get("experiments", [])}
        book = with_metrics(metrics)
        prepare(book, request, listed)
        status, ours = ask(book, request)
        if (
            "result" in ours
            and not ours["experiment"]["phases"][int(ours["result"]["phase"])]["dateEnded"]
        ):
            # While a phase is open, its results end at the moment that their queries ran.
            ran = (
                datetime.fromisoformat(a["result"].pop("dateEnd")) for a in (ours, request.answer)
            )
            assert abs((next(ran) - next(ran)).total_seconds()) < 5
        found += [f"{request.file}: {each}" for each in differences(ours, request.answer)]
        assert status == request.status, request.file
    assert len(all_requests) > 200
    assert not found, "\n".join(found)


def results_of(book, id):
    return book.answer("GET", f"/api/v1/experiments/{id}/results", f"Bearer {KEY}", None)[1][
        "result"
    ]


def test_a_backdated_stop_dates_old_figures_anew(book):
    before, after = recorded(145), recorded(146)
    id = enter_experiment(book, before["experiment"])
    end = datetime.fromisoformat(before["result"]["dateEnd"])
    book.reopen(id)
    book.now = datetime.fromisoformat(before["result"]["dateUpdated"])
    load_warehouse(book, before)
    book.refresh(id)
    book.stop(id, at=end)
    load_warehouse(book, after)
    assert not list(differences({"result": results_of(book, id)}, {"result": before["result"]}))
    book.refresh(id)
    assert not list(differences({"result": results_of(book, id)}, {"result": after["result"]}))


def test_reordering_relabels_stored_figures(book):
    before, after = recorded(149), recorded(150)
    id = enter_experiment(book, after["experiment"])
    load_warehouse(book, after)
    reordered = book.experiments[id]["variations"]
    book.reorder(id, sorted(reordered, key=lambda each: each["key"]))
    book.refresh(id)
    book.reorder(id, reordered)
    assert not list(differences(results_of(book, id)["results"], before["result"]["results"]))
    book.refresh(id)
    assert not list(differences(results_of(book, id)["results"], after["result"]["results"]))


def test_a_failed_query_leaves_its_metric_out(book):
    before, after = recorded(147), recorded(148)
    id = enter_experiment(book, after["experiment"])
    load_warehouse(book, after)
    book.failing = {after["experiment"]["settings"]["goals"][0]["metricId"]}
    book.refresh(id)
    assert not list(differences(results_of(book, id)["results"], before["result"]["results"]))


def test_the_connector_reads_the_real_answers_as_the_warehouse_has_them(client, stream):
    metrics = {id: answers.MetricDefinition(**metric) for id, metric in real_metrics().items()}
    source = SimpleNamespace(
        metric=metrics.get, metric_group={}.get, organisation=answers.Organisation
    )
    ids = {metric.name: id for id, metric in metrics.items()}
    latest = {
        each.answer["experiment"]["name"]: each.answer
        for each in requests()
        if "result" in each.answer
    }
    rows = list(csv.DictReader((FOLDER / "warehouse.csv").read_text().splitlines()))
    for row in rows:
        answer, now = answers.ResultsAnswer(**latest[row["experiment"]]), datetime.now(UTC)
        (trial,) = trials_of(answer.experiment)
        arms = {arm.name: arm.variation_id for arm in answer.experiment.variations}
        origin = TestOrigin(
            experiment=answer.experiment.id,
            seed=trial.seed,
            began=trial.began,
            baseline=arms["Control"],
            variation=arms[row["variant"]],
            metric=ids[row["metric"]],
            metric_kind=metrics[ids[row["metric"]]].kind,
            planned_n=None,
            history_until=None,
        )
        analysis = Analysis(answer.result, SimpleNamespace(show_no_cuped=True), now, now)
        sent = Judge(Catalog(source)).ending(trial, origin, analysis).keywords
        test = client.finish(client.start(stream).id, **sent)
        assert test.estimate == pytest.approx(float(row["difference"]), rel=1e-3), row
        if sent["control"]["n"] == sent["treatment"]["n"]:
            assert test.p_value == pytest.approx(float(row["p_value"]), rel=2e-3, abs=0), row
        else:  # For unequal arms, the service's tests are more cautious than Fisher's and Welch's.
            assert float(row["p_value"]) * 0.998 < test.p_value < 1e-4, row
    assert len(rows) == 32
