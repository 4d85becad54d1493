"""A report's counts equal those made by hand from the stream's export."""

import csv
import io
import json
import statistics
from collections import Counter

import pytest
from scipy.stats import norm

from alphaledger import __version__
from alphaledger.core.fields import parse_design
from alphaledger.core.inference.findings import judge
from alphaledger.core.lifecycle.state import Tally
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.results import parse_result
from alphaledger.core.settings import resolve_settings
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads import report_counts
from alphaledger.ledger.storage import clock
from alphaledger.wording.methods import Practices, describe
from tests.api.calls import create, end, ok, post, problem, start, summary
from tests.ledger.rich_programmes import SETTINGS, Programme

SUMMARIES = ("estimate", "standard_error", "control", "treatment")


def report(api, stream="s", **query):
    return ok(api.get(f"/streams/{stream}/report", params=query))


def exported(api):
    return list(csv.DictReader(io.StringIO(api.get("/streams/s/export").text)))


def counted(rows):
    found = Counter(tests=len(rows), started=len(rows))
    found.update(row["status"] for row in rows)
    names = {"win": "wins", "loss": "losses", "discovery": "undirected"}
    for row in rows:
        found["discoveries"] += row["rejected"] == "true"
        found["undecided"] += row["status"] == "finished" and not row["rejected"]
        found["corrected"] += '"type":"correction"' in row["calls"]
        found[names.get(row["verdict"], row["verdict"])] += bool(row["verdict"])
    return +found


def passes_alone(row):
    """A sequential test or an e-value passes if a plain finish with its last totals would."""
    *_, last = json.loads(row["calls"] or "[{}]") or [{}]
    totals = {name: last[name] for name in SUMMARIES if name in last}
    if row["verdict"] and totals.keys() - {"estimate"}:
        design = parse_design(row["alternative"] or None)
        if judge(parse_result(totals), design, None).p_value <= 0.05:
            return True
    if row["e_value"] and not row["p_value"]:
        return float(row["e_value"]) >= 20
    return bool(row["p_value"]) and float(row["p_value"]) <= 0.05


def not_zero(counts):
    return {name: count for name, count in counts.items() if count and name != "team"}


@pytest.mark.parametrize("settings", SETTINGS[::2], ids=lambda settings: settings["procedure"])
def test_every_slice_agrees_with_the_export(api, ledger, settings):
    ledger.create_stream(OWNER, "s", settings)
    Programme([ledger], 4).play(110)
    rows = exported(api)
    since, until = rows[3]["started_at"], rows[-4]["started_at"]
    for query in (
        {},
        {"team": "a"},
        {"since": since},
        {"since": since, "until": until, "team": "a"},
    ):
        wanted = [
            row
            for row in rows
            if query.get("since", "") <= row["started_at"] <= query.get("until", "9")
            and query.get("team", row["team"]) == row["team"]
        ]
        found = report(api, **query)
        assert not_zero(found["counts"]) == counted(wanted) != {}
        assert {team["team"] or "": not_zero(team) for team in found["teams"]} == {
            name: counted([row for row in wanted if row["team"] == name])
            for name in {row["team"] for row in wanted}
        }
        decided = Counter((row["rejected"], passes_alone(row)) for row in wanted)
        assert found["uncorrected"]["added"] == decided["false", True]
        assert found["uncorrected"]["lost"] == decided["true", False]
        corrections = sum(row["calls"].count('"type":"correction"') for row in wanted)
        assert len(found["corrections"]) == corrections


def test_a_period_takes_whole_days_and_the_cost_is_that_of_a_z_test(api):
    create(api, procedure="saffron-steady")
    days = ("01T00:00:00", "01T23:59:59", "02T00:00:00", "03T12:00:00")
    lines = [f"2024-03-{day}Z,{z},1" for day, z in zip(days, (5, -2.2, -5, 2.1), strict=True)]
    text = "\n".join(["started_at,estimate,standard_error", *lines])
    ok(api.post("/streams/s/import", content=text, headers={"Content-Type": "text/csv"}))
    first_day = report(api, since="2024-03-01", until="2024-03-01")
    assert (first_day["counts"]["tests"], first_day["counts"]["wins"]) == (2, 1)
    whole = report(api, since="", team="")
    assert (whole["counts"]["wins"], whole["counts"]["losses"]) == (1, 1)
    assert [whole["uncorrected"][f"added_{kind}"] for kind in ("wins", "losses")] == [1, 1]
    sizes = [(norm.isf(float(row["alpha_t"]) / 2) + norm.ppf(0.8)) ** 2 for row in exported(api)]
    usual = (norm.isf(0.025) + norm.ppf(0.8)) ** 2
    assert whole["sample_size"]["mean_ratio"] == pytest.approx(statistics.mean(sizes) / usual)
    assert report(api, since="2025-01-01")["sample_size"]["mean_ratio"] is None
    for query in ({"since": "March"}, {"since": "2024-03-02", "until": "2024-03-01"}):
        assert problem(api.get("/streams/s/report", params=query), 422)["field"] in query


def test_the_cost_of_a_long_stream_is_sampled_and_says_so(api, monkeypatch):
    monkeypatch.setattr(report_counts, "_MOST_LEVELS", 5)
    create(api)
    tests = [{"key": str(number)} for number in range(21)]
    ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)
    cost = report(api)["sample_size"]
    assert (cost["tests"], cost["sampled"]) == (3, True)


def test_a_sequential_test_is_compared_by_the_ordinary_p_value_of_its_last_look(api):
    create(api)
    for z in (1.9, 2.0, 2.3, 2.6, 2.9, -2.1):
        test = start(api, planned_n=1000)
        ok(post(api, test, "looks", estimate=2.0, standard_error=1.0, n=500))
        ended = ok(post(api, test, "looks", estimate=z, standard_error=1.0, n=1000, final=True))
        assert ended["p_value"] > 0.05
    found = report(api)["uncorrected"]
    assert (found["added"], found["added_wins"], found["added_losses"]) == (5, 4, 1)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_methods_paragraph_says_only_what_applies_to_its_stream(api):
    create(api, procedure="saffron-steady")
    arms = {"control": {"n": 900, "successes": 90}, "treatment": {"n": 900, "successes": 99}}
    ok(post(api, start(api), "finish", **arms))
    found, stream = report(api), summary(api)
    wanted = ["variant of SAFFRON", "α = 0.05", "from Fisher's exact test.", "not peer reviewed"]
    wanted += [__version__, stream["ledger_hash"], "whole stream", "(mFDR)", "provided that"]
    assert [text for text in wanted if text not in found["methods"]] == []
    assert [text for text in ("half_life", "independent") if text in found["methods"]] == []
    assert "Zrnic" in found["citations"][0]

    create(api, "early", procedure="toad", window=5)
    end(api, start(api, "early"), 0.5)
    assert "keeps the false discovery rate" in report(api, "early")["methods"]
    ok(post(api, start(api, "early", planned_n=9000), "looks", **arms))
    said = report(api, "early")["methods"]
    assert "sequential tests and our own analyses. No error rate is proved" in said


def test_an_overpaid_correction_is_disclosed_in_every_slice(api):
    create(api)
    won = end(api, start(api, team="a"), 0.0001)
    start(api, team="b")
    ok(post(api, won, "correct", reason="A typo", p_value=0.9))
    [made] = report(api)["corrections"]
    assert (made["verdict_before"], made["verdict"]) == ("discovery", "inconclusive")
    other = report(api, team="b")
    assert (other["corrections"], other["overpaid_corrections"]) == ([], 1)
    assert "1 result was later corrected" in other["methods"]
    assert "of a false discovery for late corrections" in other["methods"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_every_procedure_has_a_methods_paragraph_with_citations(api):
    for name in PROCEDURES:
        create(api, name, procedure=name)
        found = report(api, name)
        assert "provided that" in found["methods"]
        assert found["citations"]
        busiest = Practices(frozenset({"proportions", "means", "estimate", "given"}), True)
        settings = resolve_settings({"procedure": name})
        past = Tally(corrected=2, overpaid_corrections=1, unearned_refunds=0.01)
        said = describe(settings, past, busiest, imported=True)
        ending = found["methods"].partition("The ledger of")[2]
        assert len(f"{said} The ledger of {ending}".split()) < 150, said
    assert "with LORD++ [1" in report(api, "lord")["methods"]


def test_a_period_is_counted_rightly_after_a_clock_stepped_back(api, monkeypatch):
    create(api)
    for day, team, p_value in (("01-05", "a", 0.0001), ("02-01", "a", 0.5), ("01-09", None, 0.04)):
        monkeypatch.setattr(clock, "now", lambda day=day: f"2024-{day}T00:00:00.000000Z")
        end(api, start(api, team=team), p_value)
    assert [row["started_at"][5:10] for row in exported(api)] == ["01-05", "02-01", "01-09"]
    found = report(api, until="2024-01-31")
    assert [(team["team"], team["tests"]) for team in found["teams"]] == [(None, 1), ("a", 1)]
    assert (found["uncorrected"]["added"], found["sample_size"]["tests"]) == (1, 2)
