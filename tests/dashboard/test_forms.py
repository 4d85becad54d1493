"""Forms ask first, keep what was typed, and spend once."""

import pytest

from alphaledger.core.fields import FIELDS
from alphaledger.core.procedures import PROCEDURES, RECOMMENDED
from tests.api.calls import create, end, every, ok, start, summary
from tests.dashboard.pages import confirm, error_beside, hidden, link, send, words

NEW, START = "/ui/new-stream", "/ui/streams/s/start"
STEADY = {"kind": "steady", "half_life": 15}


@pytest.mark.parametrize(
    ("answers", "settings"),
    [
        ({"alpha": "10%"}, {"procedure": "saffron-steady", "alpha": 0.1}),
        ({"published": "yes", "alpha": "0.5"}, {"procedure": "lord", "gamma": STEADY, "w0": 0.375}),
        ({"published": "yes", "gamma.horizon": "1,000"}, {"gamma": STEADY | {"horizon": 1000}}),
        ({"dependence": "local", "lag": "3"}, {"procedure": "saffron-steady", "lag": 3}),
        ({"dependence": "local", "lag_days": "7"}, {"lag": 0, "lag_seconds": 604800}),
        ({"purpose": "wins"}, {"procedure": "saffron-steady", "wins_only": True}),
        ({"purpose": "research"}, {"wording": "neutral", "wins_only": False}),
        ({"dependence": "local"}, {"procedure": "saffron-steady", "lag": 0}),
        ({"procedure": "batch-bh"}, {"procedure": "batch-bh"}),
        ({"e_values": "on", "dependence": "unknown"}, {"procedure": "e-lond"}),
        ({"dependence": "unknown"}, {"procedure": "lond-reshaped"}),
        (
            {"guard": "any", "deadline_days": "2"},
            {"procedure": "alpha-spending", "deadline_seconds": 172800},
        ),
        (
            {"procedure": "lord", "gamma.values": "0.5, 0.25", "overlapping_batches": "on"},
            {
                "gamma": {"kind": "custom", "values": [0.5, 0.25], "horizon": 2},
                "overlapping_batches": True,
            },
        ),
    ],
)
def test_answers_choose_the_settings_and_nothing_is_saved_before_the_review(api, answers, settings):
    review = send(api, NEW, name="s", **answers)
    assert "can never change" in words(review)
    assert every(api, "/streams") == []
    words(api.post(NEW, data=hidden(review) | {"step": "confirm"}))
    assert summary(api).items() >= settings.items()


@pytest.mark.parametrize(
    ("typed", "field", "complaint"),
    [
        ({"name": "two words"}, "name", "1 to 64"),
        ({"purpose": "wins", "dependence": "unknown"}, "purpose", "lond-reshaped"),
        ({"alpha": "5"}, "alpha", "below 1"),
        ({"alpha": "0,05"}, "alpha", "not '0,05'"),
        ({"dependence": "local", "lag": "two"}, "lag", "whole number"),
        ({"gamma.horizon": "1.5"}, "gamma.horizon", "whole number"),
        ({"deadline_days": "soon"}, "deadline_days", "a number"),
        ({"guard": "any", "e_values": "on"}, "e_values", "1 / e-value"),
        ({"procedure": "lond", "tau": "0.9"}, "tau", "does not use"),
        ({"name": "taken", "alpha": "0.2", "step": "confirm"}, "name", "exists"),
    ],
)
def test_an_error_stands_beside_its_field_and_keeps_the_rest(api, typed, field, complaint):
    create(api, "taken")
    response = send(api, NEW, **{"name": "s", "description": "Kept <text>"} | typed)
    assert response.status_code in (409, 422)
    assert complaint in error_beside(response, field)
    assert "Kept &lt;text&gt;</textarea>" in response.text
    assert ('class="more" open' in response.text) == (
        field not in ("name", "alpha", "lag", "purpose")
    )
    assert len(every(api, "/streams")) == 1


def test_the_form_leads_with_the_recommended_procedures(api):
    before, _, folded = api.get(NEW).text.partition("other procedures</summary>")
    for name in PROCEDURES:
        assert f'name="procedure" value="{name}"' in (before if name in RECOMMENDED else folded)


def test_a_start_takes_labels_a_design_and_a_weight(api):
    create(api, procedure="saffron-steady")
    start(api, dataset="cohort")
    labels = {"experiment": "e", "variant": "B", "metric": "load", "dataset": "Cohort"}
    labels |= {"better": "lower", "alternative": "less"}
    assert "4" in error_beside(send(api, START, weight="9"), "weight")
    review = words(send(api, START, **labels, weight="2"))
    assert "begins a new one. The open ones are “cohort”" in review
    confirm(api, START, **labels, weight="2", planned_n="20,000")
    test = every(api, "/streams/s/tests")[1]
    assert test.items() >= (labels | {"weight": 2, "planned_n": 20_000}).items()
    assert f"Expected level {test['alpha_t']:.3g}" in review


@pytest.mark.parametrize(("procedure", "warned"), [("saffron-steady", False), ("batch-bh", True)])
def test_a_start_says_if_stopping_early_is_not_covered(api, procedure, warned):
    create(api, procedure=procedure)
    review = send(api, START, planned_n="5,000", batch="b")
    assert "It takes looks, and may stop early." in words(review)
    assert ('data-warning="looks_' in review.text) == warned


def test_a_start_asks_first_and_a_double_submit_spends_once(api):
    create(api)
    review = send(api, START, name="Green", batch="b", deadline="2031-02-03")
    assert 'value="Green"' in api.post(START, data=hidden(review) | {"step": "change"}).text
    assert summary(api)["counts"]["started"] == 0
    confirmed = hidden(review) | {"step": "confirm"}
    assert api.post(START, data=confirmed).url == api.post(START, data=confirmed).url
    [test] = every(api, "/streams/s/tests")
    assert (test["name"], test["batch"], test["deadline"][:10]) == ("Green", "b", "2031-02-03")

    reused = api.post(START, data=confirmed | {"name": "Blue"})
    assert "already started something" in words(reused, 409)
    words(api.post(START, data=hidden(reused) | {"name": "Blue", "step": "confirm"}))
    assert summary(api)["counts"]["started"] == 2


def test_a_cap_refuses_before_the_review(api):
    create(api)
    send(api, "/ui/streams/s/caps", max_running="1")
    assert "Fixed: it takes one result" in words(send(api, START))
    start(api)
    assert "its cap is 1" in words(send(api, START), 429)


def test_every_field_of_a_start_is_on_a_form_and_then_on_record(api):
    create(api, procedure="saffron-steady"), create(api, "other", procedure="addis")
    forms = api.get(START).text + api.get("/ui/streams/other/start").text
    assert [o.name for o in FIELDS if f'name="{o.name}"' not in forms] == ["metadata"]
    page = words(confirm(api, START, planned_end_at="2099-02-03", split="10%"))
    assert "Ends on3 Feb 2099 The treatment’s share of the units0.1" in page
    assert "days left, until 3 Feb 2099" in page


def test_the_streams_own_refusal_reaches_the_field(api):
    create(api)
    start(api), start(api)
    assert "largest lag" in error_beside(send(api, START, lag="5", step="confirm"), "lag")
    create(api, "e", procedure="ero")
    assert "needs effect_size" in error_beside(send(api, "/ui/streams/e/start"), "effect_size")


def test_a_finish_asks_first_and_happens_once(api):
    create(api)
    path = f"/ui/tests/{start(api)['id']}/finish"
    for typed in ("", "1.5", "nan", "<0.001"):
        assert "at most 1" in error_beside(send(api, path, p_value=typed), "p_value")
    review = send(api, path, p_value="1e-4")
    assert summary(api)["counts"]["running"] == 1
    confirmed = hidden(review) | {"step": "confirm"}
    assert "A discovery." in words(api.post(path, data=confirmed))
    assert words(api.post(path, data=confirmed | {"p_value": "0.5"}), 409)
    assert every(api, "/streams/s/tests")[0]["p_value"] == 1e-4


def test_abandoning_closing_and_archiving(api):
    create(api)
    test = start(api)
    start(api, deadline="2001-01-01T00:00:00Z")
    end(api, start(api, batch="a/b\n& c", team="red"), 0.0)
    assert "ReasonBroken" in words(send(api, f"/ui/tests/{test['id']}/abandon", reason="Broken"))
    for tab, action in (
        ("", "Close the batch"),
        ("", "Abandon them"),
        ("/budget", "Archive this stream…"),
    ):
        path = link(api.get(f"/ui/streams/s{tab}"), action)
        before = summary(api)["ledger_seq"]
        words(api.get(path))
        assert summary(api)["ledger_seq"] == before
        words(send(api, path))
        assert action not in words(api.get(f"/ui/streams/s{tab}"))
    assert summary(api)["counts"]["abandoned"] == 2
    assert summary(api)["archived_at"]
    assert every(api, "/streams/s/batches") == []


def test_a_plan_agrees_with_the_api(api):
    create(api)
    size = ok(api.get("/streams/s/plan?baseline=0.2&effect=0.02&power=0.9"))["n_per_arm"]
    asked = {"metric": "proportion", "baseline": "20%", "effect": "2%", "power": ".9", "sd": "3"}
    assert f"{size:,} per arm" in words(api.get("/ui/streams/s/plan", params=asked))
    response = api.get("/ui/streams/s/plan", params=asked | {"effect": "0"})
    assert "must not be 0" in error_beside(response, "effect")


def test_a_plan_takes_a_lift_a_split_traffic_and_a_weight(api):
    create(api, procedure="saffron-steady")
    end(api, start(api, weight=2), 0.5)
    asked = {"metric": "mean", "sd": 30, "lift": 0.02, "split": 0.2, "daily_traffic": 900}
    asked |= {"weight": 2, "sequential": "true"}
    plan = ok(api.get("/streams/s/plan", params=asked | {"baseline": 50}))
    response = api.get("/ui/streams/s/plan", params=asked | {"mean": 50, "baseline": "10%"})
    page = words(response)
    assert f"{(plan['planned_n'] + 1) // 2:,} per arm, or {plan['planned_days']:,} days" in page
    assert "Recent levels (the last 1)" in page
    form = api.get(link(response, "Start a test with this plan"))
    assert f'value="{plan["planned_n"]}"' in form.text
