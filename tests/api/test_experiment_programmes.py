"""Experiments under random calls, good and bad, held to rules that are written out here."""

import math
import random
from statistics import NormalDist

import pytest
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.core import times
from alphaledger.ledger.storage import clock
from tests.api.calls import create, every, ok, summary
from tests.ledger.programmes import audit

ARMS = ("control", "a", "b")
METRICS = [
    {"name": "orders"},
    {"name": "revenue", "kind": "secondary"},
    {"name": "errors", "kind": "guardrail", "better": "lower"},
]
LIST = "/streams/{}/experiments".format


class Programme:
    def __init__(self, api, seed, monkeypatch):
        self.api, self.rng, self.now = api, random.Random(seed), "2024-01-01T00:00:00.000000Z"
        self.experiments, self.sizes, self.effects, self.seen = {}, {}, {}, set()
        monkeypatch.setattr(clock, "now", lambda: self.now)

    def chance(self, share):
        return self.rng.random() < share

    def call(self, path, body):
        """A refusal changes nothing, and nor does the same call again. Returns the answer."""
        before = summary(self.api)["ledger_hash"]
        response = self.api.post(path, json=body)
        after = summary(self.api)["ledger_hash"]
        if not response.is_success:
            assert (response.status_code in (409, 422), after) == (True, before), response.text
            return None
        assert ok(self.api.post(path, json=body)) == response.json()
        assert summary(self.api)["ledger_hash"] == after
        return response.json()

    def start(self):
        plan = self.rng.choice([{"days": 4}, {"n_per_arm": 16_000}])
        body = {"stream": "s", "key": self.now, "variants": ARMS[1:], "metrics": METRICS, **plan}
        made = self.call("/experiments/start", body)
        self.experiments[made["id"]], self.sizes[made["id"]] = made, 0
        self.effects[made["id"]] = {
            (arm, metric["name"]): self.rng.choice([0, 0, 0.03, 0.08, -0.04]) * (arm != "control")
            for arm in ARMS
            for metric in METRICS
        }

    def row(self, id, arm, metric, n, kind):
        mean = 1 + self.rng.gauss(self.effects[id][arm, metric], 1 / math.sqrt(n))
        figures = {"mean": mean, "variance": 1.0}
        if kind == "counts":
            figures = {"successes": round(n * min(max(mean / 2, 0), 1))}
        elif kind == "estimate" and arm != "control":
            figures = {"estimate": mean - 1, "standard_error": math.sqrt(2 / n)}
        return {"arm": arm, "metric": metric, "n": n, **figures}

    def look(self, id):
        n = self.sizes[id] = max(self.sizes[id] + self.rng.choice([0, -900, *[4000] * 6]), 20)
        sizes = {arm: n + n // 5 * self.chance(0.04) for arm in ARMS}
        kinds = ("means", "counts", "estimate")
        shift = int(id.rpartition("-")[2].lstrip("ex"))
        totals = [
            self.row(id, arm, metric["name"], sizes[arm], kinds[(place + shift) % 3])
            for place, metric in enumerate(METRICS)
            for arm in ARMS
            if not self.chance(0.04)
        ]
        odds = {"final": 0.05, "replace": 0.2, "ignore_split": 0.2}
        body = {name: True for name, share in odds.items() if self.chance(share)}
        if self.chance(0.3):
            body["as_of"] = times.after(self.now, -self.rng.choice([600, 86_400]))
        self.call(f"/experiments/{id}/looks", {"totals": totals, **body})

    def meddle(self, id):
        variant = self.rng.choice(self.experiments[id]["variants"])
        test, reason = f"/tests/{variant['metrics'][0]['test_id']}", {"reason": self.now}
        result = {"estimate": self.rng.choice([0, 0.1, -0.1]), "standard_error": 0.01}
        calls = [
            (f"/experiments/{id}/stop", reason | {"variant": variant["name"]}),
            (f"{test}/abandon", reason),
            (f"{test}/correct", reason | result),
            (f"{test}/correct", reason | {"withdraw": True}),
        ]
        self.call(*self.rng.choice(calls))

    def play(self, count):
        for _ in range(count):
            self.now = times.after(self.now, self.rng.choice([3600, 43_200, 86_400]))
            running = [id for id, each in self.experiments.items() if each["status"] == "running"]
            if not running or self.chance(0.08):
                self.start()
            elif self.chance(0.15):
                self.meddle(self.rng.choice(list(self.experiments)[-3:]))
            else:
                self.look(self.rng.choice(running))
            tests = {test["id"]: test for test in every(self.api, "/streams/s/tests")}
            for experiment in every(self.api, LIST("s")):
                self.experiments[experiment["id"]] = experiment
                check(experiment, tests)
                self.seen |= {variant["decision"] for variant in experiment["variants"]}


def check(experiment, tests):
    assert (experiment["status"] == "running") == any(v["open"] for v in experiment["variants"])
    assert 0 <= experiment["progress"] <= 1
    for variant in experiment["variants"]:
        primary, secondary, guardrail = variant["metrics"]
        test = tests[primary["test_id"]]
        decision = {"win": "ship"}.get(test["verdict"], "inconclusive")
        if test["status"] == "running":
            assert variant["open"]
            decision = "running"
        assert not secondary["alarm"]
        assert variant["decision"] == (
            "harm" if primary["alarm"] or guardrail["alarm"] else decision
        )
        low, high = primary["interval"] or (None, None)
        assert ((low or 0) > 0) == (primary["verdict"] == "win")
        assert ((high or 0) < 0) == primary["alarm"]
        assert ((guardrail["interval"] or [0])[0] > 0) == guardrail["alarm"]
        if test["status"] == "finished":
            assert test["rejected"] == (test["p_value"] <= test["alpha_t"])
            if test["standard_error"]:  # No way of ending beats the ordinary test at the end.
                z = test["estimate"] / test["standard_error"]
                assert test["p_value"] >= min(NormalDist().cdf(-z) / 0.9, 1) * (1 - 1e-6)


def shown(api, name):
    """A stream's experiments, without the ids that differ from stream to stream."""
    found = every(api, LIST(name))
    for experiment in found:
        del experiment["id"], experiment["stream"], experiment["receipt"]
        for variant in experiment["variants"]:
            del variant["metrics"][0]["test_id"]
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database_url", "seed"), [("sqlite", 1), ("postgresql", 2)], indirect=["database_url"]
)
def test_any_calls_keep_the_rules_verify_restore_and_export(
    api, ledger, seed, monkeypatch, tmp_path
):
    programme = Programme(api, seed, monkeypatch)
    create(api, wins_only=True)
    programme.play(70)
    assert programme.seen == {"running", "ship", "harm", "inconclusive"}
    audit(ledger)

    (tmp_path / "s.jsonl").write_text(api.get("/streams/s/ledger").text)
    restored = ["--database-url", f"sqlite:///{tmp_path}/restored.db"]
    for command in (["restore", str(tmp_path / "s.jsonl"), "--create"], ["verify"]):
        assert CliRunner().invoke(app, command + restored, catch_exceptions=False).exit_code == 0

    for kind in ("csv", "jsonl"):
        create(api, kind, wins_only=True)
        exported = api.get("/streams/s/export", params={"format": kind}).content
        headers = {"Content-Type": "application/octet-stream"}
        ok(api.post(f"/streams/{kind}/import", content=exported, headers=headers))
        assert shown(api, kind) == shown(api, "s")
        for member in ("counts", "next_alpha_t", "overpaid_amount", "guarantee"):
            assert summary(api, kind)[member] == summary(api)[member]
        audit(ledger, kind)
