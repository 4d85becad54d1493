"""What the pages say."""

import re

import pytest

from alphaledger.core.procedures import PROCEDURES
from alphaledger.ledger.storage import clock
from tests.api.calls import create, end, ok, start, summary
from tests.conftest import http_client
from tests.dashboard.pages import chart_data, finish, link, listed, load, part, words

STREAM = "/ui/streams/s"
BUDGET = f"{STREAM}/budget"


@pytest.mark.slow
def test_an_empty_install_shows_how_to_begin(api):
    assert "Create your first stream" in words(api.get("/"))
    assert not [path for path in api.get("/openapi.json").json()["paths"] if "/ui" in path]


def test_a_stream_shows_its_standing_and_its_conflicts(any_ledger):
    with http_client(any_ledger) as api:
        create(api, lag=1)
        end(api, start(api, name="Won", team="red"), 0.0)
        start(api, name="Slow", team="red")
        end(api, start(api, name="Batched", team="blue", batch="b1"), 0.9)
        page = words(api.get(BUDGET))
        assert f"Next level {summary(api)['next_alpha_t']:.3g}" in page
        assert "do not count yet 2" in page
        assert "Slow Running for under a minute" in page
        assert "Batched Within the lag Batch “b1” is open" in page
        assert "blue · 1 test, 0 running" in page
        assert "Running1 Discoveries1" in words(api.get("/ui"))


def test_a_small_p_value_that_is_no_discovery_is_explained(api):
    create(api, procedure="lord", gamma={"kind": "custom", "values": [0.1, 0.08, 0.06]})
    end(api, start(api, name="Winner"), 0.0)
    start(api, name="Slow")
    test = end(api, start(api), 0.01)
    page = words(api.get(f"/ui/tests/{test['id']}"))
    # 0.045 · 0.08 from the discovery, and 0.005 · 0.06 from the start.
    assert "Its p-value of 0.01 is above its level of 0.0039" in page
    assert "Why is p ≤ 0.05 not enough?" in page
    assert "#1 Winner A discovery, 2 tests earlier 92.3%0.0036" in page
    assert "starting wealth 7.69%0.0003" in page
    assert "#2 Slow Was still running" in page


def test_a_near_miss_shows_enough_digits(api):
    create(api, procedure="alpha-spending", gamma={"kind": "uniform", "horizon": 5})
    test = end(api, start(api), 0.0100001)
    assert "0.0100001 is above its level of 0.01," in words(api.get(f"/ui/tests/{test['id']}"))


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCEDURES)
def test_every_procedure_has_every_page(api, name):
    kind, claims = PROCEDURES[name], create(api, procedure=name)["claims"]
    empty = words(api.get(STREAM))
    assert "No tests yet" in empty
    assert claims[0]["meaning"] in words(api.get(BUDGET))
    fields = {"effect_size": 3} if name == "ero" else {"batch": "b"} if kind.needs_batch else {}
    tests = []
    for p, e in ((0.0, 1e308), (1.0, 0.0), (5e-324, 3.0)):
        tests.append(start(api, **fields))
        finish(api, tests[-1], **{kind.evidence.name: p if kind.evidence.name == "p_value" else e})
    tests += [end(api, start(api, **fields), None), start(api, **fields, planned_n=500)]
    for test in tests:
        page = words(api.get(f"/ui/tests/{test['id']}"))
        assert ("What paid for its level" in page) == (test["alpha_t"] > 0)
    assert summary(api)["guarantee"] in words(api.get(BUDGET))
    assert "Results" in words(api.get(STREAM))
    running = f"/ui/tests/{tests[-1]['id']}"
    for path in ("start", "plan", "report", "audit?step=check"):
        assert "check failed" not in words(api.get(f"{STREAM}/{path}"))
    for path in ("plan", "look"):
        words(api.get(f"{running}/{path}"))


@pytest.mark.parametrize(
    ("settings", "promise"),
    [
        ({"lag": 2}, "Of every 20 discoveries, expect at most one to be false."),
        ({"alpha": 0.07}, "Of every 100 discoveries, expect at most 7 to be false."),
        ({"procedure": "alpha-spending"}, "chance of even one false discovery is at most 5%"),
    ],
)
def test_the_headline_promises_only_the_rate_that_holds(api, settings, promise):
    create(api, **settings)
    assert promise in part(api.get(STREAM), "standing")


def test_a_rounding_residue_is_shown_as_no_error(api):
    create(api)
    for test in [start(api), start(api)]:
        end(api, test, 1e-9)
    assert part(api.get(BUDGET), "fdp").startswith("0% ")


def test_a_lag_in_time_runs_out_on_the_pages_as_it_does_for_a_start(api, monkeypatch):
    create(api, procedure="saffron-steady", lag_seconds=3600)
    end(api, start(api), 1e-9)
    held, later = summary(api)["next_alpha_t"], clock.after(clock.now(), 7200)
    monkeypatch.setattr(clock, "now", lambda: later)
    pages = [words(api.get(p)) for p in (BUDGET, f"{STREAM}/start", f"{STREAM}/plan")]
    level = start(api)["alpha_t"]
    assert f"{level:.3g}" != f"{held:.3g}"
    assert [f"{level:.3g}" in page for page in pages] == [True] * 3


def test_archived_streams_are_folded_away(api):
    create(api, "old"), create(api, "new")
    ok(api.post("/streams/old/archive"))
    shown, _, folded = api.get("/ui").text.partition("<summary>1 archived stream")
    assert ("/streams/new" in shown, "/streams/old" in shown) == (True, False)
    assert "/streams/old" in folded


def test_a_horizon_is_counted_in_weights_or_in_batches(api):
    create(api, procedure="saffron-steady", gamma={"horizon": 5})
    start(api, weight=4), start(api, weight=0.5)
    assert "covers 5 tests of weight 1, and 0.5 are left" in words(api.get(STREAM))
    create(api, "b", procedure="batch-bh", gamma={"horizon": 3})
    for batch in "xxx":
        start(api, "b", batch=batch)
    assert "The horizon is" not in words(api.get("/ui/streams/b"))
    start(api, "b", batch="y")
    assert "covers 3 batches, and 1 is left" in words(api.get("/ui/streams/b"))


def test_a_level_of_zero_is_explained(api):
    create(api, procedure="lond", gamma={"values": [1, 0, 0, 0]})
    start(api)
    assert "No result can make it a discovery" in words(api.get(f"/ui/tests/{start(api)['id']}"))
    assert "The next level is 0" in words(api.get(STREAM))
    assert "no test of any size" in words(api.get(f"{STREAM}/plan"), 422)


@pytest.mark.slow
def test_warnings_come_only_when_due_and_say_what_to_do(api):
    create(api, gamma={"horizon": 70})
    load(api, [0.9] * 10)
    assert 'aria-label="Warnings"' not in api.get(STREAM).text
    end(api, start(api, batch="b"), 0.0)
    start(api, deadline="2001-01-01T00:00:00Z")
    page = words(api.get(STREAM))
    assert "1 test is overdue" in page
    assert "Batch “b” was left open" in page
    assert "alpha-death" not in page
    assert "horizon is" not in page
    for _ in range(53):
        end(api, start(api), 0.9)
    page = words(api.get(STREAM))
    assert "alpha-death, where no test can succeed. After 54 tests with no discovery" in page
    assert "covers 70 tests, and 5 are left" in page
    assert "1 overdueBatch left openLevels fading5 tests left" in words(api.get("/ui"))


@pytest.mark.slow
def test_the_table_pages_filters_searches_and_exports(api):
    create(api)
    load(
        api,
        (f"idea {n},{'ab'[n % 2]},{0 if n % 20 == 0 else 0.9}" for n in range(1, 61)),
        "name,team,p_value",
    )
    first = api.get(STREAM)
    second = api.get(STREAM + link(first, "Older"))
    assert listed(first) + listed(second) == list(range(60, 10, -1))
    start(api)
    third = api.get(STREAM + link(second, "Older"))
    assert listed(api.get(STREAM + link(third, "Newer"))) == listed(second)
    assert listed(api.get(STREAM + link(second, "Newer"))) == listed(first)
    for query, numbers in (
        ({"show": "discoveries"}, [60, 40, 20]),
        ({"show": "running"}, [61]),
        ({"q": "IDEA 5", "team": "b"}, [59, 57, 55, 53, 51, 5]),
        ({"verdict": "discovery", "sort": "oldest"}, [20, 40, 60]),
        ({"show": "no-discovery", "q": "idea 6"}, [6]),
        ({"until": "2001-01-01"}, []),
        ({"q": "#7"}, [7]),
        ({"q": "%"}, []),
    ):
        assert listed(api.get(STREAM, params=query)) == numbers
    assert api.get(link(first, "CSV")).text == api.get("/streams/s/export").text
    assert len(chart_data(api.get(BUDGET, params={"latest": 10}))["points"]) == 10


def test_a_refresh_sends_nothing_until_the_stream_changes(api, monkeypatch):
    monkeypatch.setattr(
        "alphaledger.ledger.storage.clock.now", lambda: "2030-01-01T00:00:00.000000Z"
    )
    create(api)
    shown = {"X-Shown-State": api.get(STREAM).text.split('data-state="')[1].split('"')[0]}
    assert api.get(STREAM, headers=shown).status_code == 204
    start(api)
    assert api.get(STREAM, headers=shown).status_code == 200


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/ui/nowhere", 404),
        ("/ui/static/none.js", 404),
        ("/ui/streams/other", 404),
        ("/ui/tests/1", 404),
        ("/ui/sign-out", 405),
        (f"{STREAM}?before=x", 422),
        (f"{STREAM}?q=%00", 422),
        (f"{STREAM}?sort=name", 422),
        (f"{STREAM}?since=2026-02-30", 422),
        (f"{STREAM}/report?until=soon", 422),
        (f"{STREAM}/audit?step=check&receipt=x", 422),
        (f"{STREAM}/webhooks/none", 404),
        ("/ui/tokens/none", 404),
        (f"{STREAM}/export?format=pdf", 422),
        (f"{STREAM}/plan?metric=mean&effect=1e999&sd=nan", 422),
    ],
)
def test_errors_are_pages_under_the_same_policy(api, path, status):
    create(api)
    response = api.get(path)
    words(response, status)
    assert "default-src 'none'; script-src 'self';" in response.headers["content-security-policy"]
    assert response.headers["cache-control"] in ("no-store", "no-cache")


def test_tabs_for_what_is_unused_stay_hidden(api):
    def tabs():
        return re.findall(
            r">(\w+)</a>", api.get(STREAM).text.split('class="tabs"')[1].split("</nav>")[0]
        )

    create(api)
    start(api)
    assert tabs() == ["Experiments", "Report", "Budget", "Audit"]
    start(api, team="red", dataset="cohort")
    assert tabs() == ["Experiments", "Report", "Budget", "Teams", "Datasets", "Audit"]
