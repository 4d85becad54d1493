"""Streams for wins only, their alarms, and what a late correction costs."""

import pytest
from scipy import stats

from tests.api.calls import create, end, ok, post, problem, start, summary
from tests.ledger.programmes import audit


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def test_the_setting_alone_chooses_the_procedure(api):
    assert create(api, wins_only=True)["procedure"] == "saffron-steady"
    assert "every discovery is a win" in summary(api)["guarantee"]
    plain = create(api, "plain", wins_only=False)
    assert (plain["procedure"], plain["wins_only"]) == ("saffron", False)
    problem(api.post("/streams", json={"name": "s", "procedure": "saffron-steady"}), 409)
    for settings in ({"procedure": "addis"}, {"tau": 0.8}, {"procedure": "batch-bh"}):
        problem(api.post("/streams", json={"name": "t", "wins_only": True, **settings}), 422)


@pytest.mark.parametrize(
    ("fields", "given", "estimate", "judged", "verdict", "alarm"),
    [
        ({}, 0.003, 2, 0.0015, "win", False),
        ({"better": "lower"}, 0.003, -2, 0.0015, "win", False),
        ({}, 1e-9, -2, 1, "inconclusive", True),
        ({}, 0.05, -2, 1, "inconclusive", True),
        ({}, 0.051, -2, 1, "inconclusive", False),
        ({}, 1, 2, 1, "inconclusive", False),
        ({}, 0.001, 0, 1, "inconclusive", False),
        ({"alternative": "greater"}, 0.003, 2, 0.003, "inconclusive", False),
        ({"alternative": "greater"}, 0.999, -2, 0.999, "inconclusive", False),
        ({"alternative": "less", "better": "lower"}, 0.001, None, 0.001, "win", False),
    ],
)
def test_a_given_p_value_is_read_by_the_alternative(
    api, ledger, fields, given, estimate, judged, verdict, alarm
):
    create(api, wins_only=True)
    test = start(api, **fields)
    done = ok(post(api, test, "finish", p_value=given, estimate=estimate))
    shown = [done[name] for name in ("given_p_value", "p_value", "verdict", "alarm")]
    assert shown == [given, judged, verdict, alarm]
    assert ok(post(api, test, "finish", p_value=given, estimate=estimate)) == done
    assert f'"p_value":{float(given)!r}' in api.get("/streams/s/export?format=jsonl").text
    audit(ledger)


def test_what_cannot_be_read_as_a_test_for_a_win_is_refused(api):
    create(api, wins_only=True)
    problem(api.post("/tests/start", json={"stream": "s", "alternative": "less"}), 422)
    assert problem(post(api, start(api), "finish", p_value=0.001), 422)["field"] == "estimate"
    one_sided = start(api, alternative="greater")
    problem(post(api, one_sided, "finish", p_value=0.001, estimate=-1), 422)
    assert summary(api)["counts"]["running"] == 2


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize(("z", "alarm"), [(3.0, False), (-1.95, False), (-1.97, True), (-9, True)])
@pytest.mark.parametrize("planned_end_n", [None, 1000])
def test_totals_are_judged_toward_better_and_alarm_at_the_usual_z(
    api, better, z, alarm, planned_end_n
):
    create(api, wins_only=True)
    test = start(api, better=better, planned_end_n=planned_end_n)
    sign, share = 1 if better == "higher" else -1, 0.9 if planned_end_n else 1
    route, more = ("looks", {"n": 1000}) if planned_end_n else ("finish", {})
    done = ok(post(api, test, route, estimate=sign * z, standard_error=1, **more))
    assert done["p_value"] == pytest.approx(min(stats.norm.sf(z) / share, 1))
    assert (done["verdict"], done["alarm"]) == ("win" if z > 0 else "inconclusive", alarm)
    ends = [z - stats.norm.isf(share * test["alpha_t"]), z + stats.norm.isf(0.025)]
    assert done["interval"] == pytest.approx(sorted(sign * end for end in ends))
    assert "losses" not in summary(api)["counts"]


def test_harm_earns_nothing(api):
    for name, result in (("s", {"estimate": -9, "standard_error": 1}), ("t", None)):
        create(api, name, wins_only=True)
        ok(post(api, start(api, name), "finish" if result else "abandon", **result or {}))
    assert summary(api)["next_alpha_t"] == summary(api, "t")["next_alpha_t"]


def test_a_late_correction_states_what_it_costs(api, ledger):
    create(api, procedure="saffron-steady")
    wins = [end(api, start(api), 0) for _ in range(4)]
    near, far = end(api, start(api), 0.15), end(api, start(api), 0.9)
    start(api)

    def cost(test, p_value):
        ok(post(api, test, "correct", reason=f"It was {p_value}", p_value=p_value))
        return summary(api)["overpaid_amount"]

    assert cost(near, 0.51) == pytest.approx(near["stake"])
    assert cost(near, 0.15) == 0
    assert cost(wins[0], 0.1) == pytest.approx(0.05)
    guarantee = summary(api)["guarantee"]
    assert "with 3 discoveries, about 6.67% in place of 5%" in guarantee
    assert "no longer proved" not in guarantee
    assert cost(wins[0], 0.6) == pytest.approx(0.05 + wins[0]["stake"])
    assert cost(far, 0.1) == pytest.approx(0.05 + wins[0]["stake"] - far["stake"])
    audit(ledger)


def test_a_claim_that_is_not_the_mfdr_keeps_its_wording(api):
    create(api, procedure="lond-reshaped")
    win = end(api, start(api), 0)
    start(api)
    ok(post(api, win, "correct", reason="Typo", p_value=0.5))
    assert summary(api)["overpaid_amount"] is None
    assert "no longer proved" in summary(api)["guarantee"]
