"""On generated histories, good and bad, a replay and an import give the same answer."""

import json
import math
import random
from collections import Counter
from datetime import date, timedelta
from functools import partial
from unittest.mock import patch

import pytest

from alphaledger import AlphaledgerError
from alphaledger.core.limits import MAX_CORRECTIONS, MAX_LOOKS
from alphaledger.history.export import export_lines
from alphaledger.history.replay import replay
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads import exports, queries
from alphaledger.service.uploads import Import, find_target
from tests.history.files import DATA, read

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
STREAMS = [
    {"wins_only": True},
    {"procedure": "saffron-steady"},
    {"procedure": "saffron", "lag": 1},
    {"procedure": "e-lond"},
    {"procedure": "toad"},
    {"procedure": "batch-bh"},
]
SHOWN = ("status", "alpha_t", "verdict", "interval_low", "interval_high")
BAD_VALUES = [None, 0, 1, 3, -1, 10**7, 0.5, "x", True, "2025-01-03"]


def day(number):
    return str(date(2025, 1, 1) + timedelta(number))


def totals(rng, kind, n, effect):
    if kind == "estimate":
        return {"estimate": rng.gauss(effect * n**0.5 / 30, 1), "standard_error": 1, "n": 2 * n}
    sizes = {"control": n, "treatment": rng.choice([n, n, 3 * n])}
    arms = {}
    for arm, size in sizes.items():
        mean = 0.2 + effect * 0.02 * (arm == "treatment") + rng.gauss(0, 0.4 / size**0.5)
        figures = {"mean": mean, "variance": rng.uniform(0.1, 0.2)}
        arms[arm] = {"n": size} | (figures if kind == "means" else {"successes": int(mean * size)})
    return arms


def file_of_tests(rng):
    """Fixed-size tests or looks, with every kind of result and plan."""
    rows, looks = [], rng.random() < 0.6
    kind = rng.choice(["estimate", "means", "counts"] + ["given"] * (not looks))
    for number in range(rng.randint(2, 7)):
        effect = rng.choice([0, 0, 4, -4])
        test = {"id": f"t{number}", "started_at": day(2 * number), "batch": number // 3}
        test["better"] = rng.choice([None, "lower"])
        if not looks:
            given = {"p_value": rng.random() ** (1 + 5 * abs(effect)), "estimate": effect + 0.1}
            result = given if kind == "given" else totals(rng, kind, 900, effect)
            rows.append(test | result | {"finished_at": day(2 * number + rng.randint(0, 5))})
            continue
        plans = [{"planned_n": 3000}] * 4 + [{"planned_end_n": 2400}]
        test |= rng.choice([*plans, {"planned_end_at": day(2 * number + 4)}])
        for look in range(1, rng.randint(2, 6)):
            time = {"looked_at": day(2 * number + look)}
            rows.append(test | time | totals(rng, kind, 20 * 4**look, effect))
    return rows


def add_corrections(rng, tests):
    for test in tests:
        if test.get("calls") and test["status"] == "finished" and rng.random() < 0.5:
            totals_now = totals(rng, "estimate", rng.choice([60, 900, 9000]), rng.choice([0, 9]))
            when = {"type": "correction", "after": len(tests), "seq": 10**6, "reason": "typo"}
            test["calls"].append(when | rng.choice([totals_now, {"withdraw": True}]))


def damage(rng, rows):
    target = rng.choice(rows)
    while isinstance(target[name := rng.choice(sorted(target))], dict | list):
        inner = target[name] if isinstance(target[name], dict) else rng.choice(target[name])
        if not isinstance(inner, dict):
            break
        target = inner
    target[name] = rng.choice(BAD_VALUES)


def by_replay(history, settings):
    return [[getattr(test, name) for name in SHOWN] for test in replay(history, settings).results()]


def by_packed_replay(history, settings):
    """As in a long file, but at every start."""
    with patch("alphaledger.history.playing._PACK_EVERY", -math.inf):
        return by_replay(history, settings)


def by_import(ledger, name, history, settings):
    Import(find_target(ledger, OWNER, name, settings), history).run(dry_run=False)
    return [[test[name] for name in SHOWN] for test in stored(ledger, name)]


def stored(ledger, name):
    with ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, name)
    return list(exports.exported_tests(ledger.database, stream))


def agreed(ledger, name, rows, settings):
    """The tests that every way gives, or the refusal."""
    try:
        history = read("\n".join(map(json.dumps, rows)))
    except AlphaledgerError:
        return None
    answers = []
    for way in (by_replay, by_packed_replay, partial(by_import, ledger, name)):
        try:
            answers.append(way(history, settings))
        except AlphaledgerError as error:
            answers.append(error.detail)
    assert answers[0] == answers[1] == answers[2], (settings, rows)
    return answers[0]


def test_generated_histories(ledger):
    seen, seeds = Counter(), range(90)
    for seed in seeds:
        rng = random.Random(seed)
        rows, settings = file_of_tests(rng), STREAMS[seed % len(STREAMS)]
        if rng.random() < 0.3:
            damage(rng, rows)
        first = agreed(ledger, f"file-{seed}", rows, settings)
        seen[type(first)] += 1
        if not isinstance(first, list):
            continue
        export = list(map(json.loads, export_lines(stored(ledger, f"file-{seed}"), "jsonl")))
        assert agreed(ledger, f"export-{seed}", export, settings) == first
        add_corrections(rng, export)
        if rng.random() < 0.5:
            damage(rng, export)
        seen[type(agreed(ledger, f"edited-{seed}", export, rng.choice([settings, *STREAMS])))] += 1
    assert min(seen[list], seen[str]) > len(seeds) / 5


def test_a_correction_that_shrinks_its_look(ledger):
    export = json.loads((DATA / "faults" / "shrinking_correction.jsonl").read_text())
    assert "n must grow" in agreed(ledger, "s", [export], STREAMS[1])


@pytest.mark.parametrize("kind", ["look", "correction"])
def test_the_limits_on_looks_and_corrections(ledger, kind):
    export = json.loads((DATA / "faults" / "shrinking_correction.jsonl").read_text())
    look, final, correction = export["calls"]
    export["calls"] = [look | {"n": 100 + n} for n in range(MAX_LOOKS + 1)]
    if kind == "correction":
        again = (correction | {"n": 9000 + n} for n in range(MAX_CORRECTIONS + 1))
        export["calls"] = [look, final, *again]
    assert f"{kind}s, and takes" in agreed(ledger, "s", [export], STREAMS[1])


def experiment_export(api, arms, metrics, days):
    """A stream's export, after an experiment has had its looks and a variant was stopped."""
    api.post("/streams", json={"name": "s", "wins_only": True})
    kinds = [{"name": name, "kind": "secondary"} for name in metrics[1:]]
    plan = {"variants": arms[1:], "metrics": [metrics[0], *kinds], "days": 14}
    route = (
        "/experiments/" + api.post("/experiments/start", json={"stream": "s", **plan}).json()["id"]
    )
    for n in range(1000, 1000 * days + 1, 1000):
        rows = [
            {"arm": arm, "metric": metric, "n": n, "successes": n // (10 - at)}
            for at, arm in enumerate(arms)
            for metric in metrics
        ]
        api.post(f"{route}/looks", json={"totals": rows}).raise_for_status()
    api.post(f"{route}/stop", json={"variant": arms[1], "reason": "done"}).raise_for_status()
    return [json.loads(line) for line in api.get("/streams/s/export?format=jsonl").iter_lines()]


def test_a_damaged_experiment(api, ledger):
    export, seen = (
        json.dumps(experiment_export(api, ["control", "b", "c"], ["m", "g"], 3)),
        Counter(),
    )
    for seed in range(60):
        rng, rows = random.Random(seed), json.loads(export)
        call = rng.choice([call for call in rows[0]["calls"] if "experiment" in call["type"]])
        if seed % 2:
            damage(rng, [call])
        else:
            call[rng.choice([*call, "key", "name", "as_of"])] = rng.choice([*BAD_VALUES, [], {}])
        seen[type(agreed(ledger, f"s{seed}", rows, STREAMS[0]))] += 1
    assert min(seen[kind] for kind in (list, str, type(None))) >= 3


@pytest.mark.slow
def test_an_experiment_whose_looks_take_megabytes(api, ledger):
    metrics = [f"{number:0200}" for number in range(50)]
    export = experiment_export(api, ["control", "b" * 200], metrics, 30)
    assert len(json.dumps(export[0])) > 1 << 20
    assert agreed(ledger, "again", export, STREAMS[0])[0][0] == "finished"
