"""What the pages say."""

from pathlib import Path

import pytest

from alphaledger.core.procedures import PROCEDURES
from alphaledger.dashboard.app import TOPICS
from tests.api.calls import create, end, start, summary
from tests.conftest import http_client
from tests.dashboard.pages import chart_data, link, listed, load, words

STREAM = "/ui/streams/s"


def test_an_empty_install_shows_how_to_begin(api):
    assert "Create your first stream" in words(api.get("/"))
    assert not [path for path in api.get("/openapi.json").json()["paths"] if "/ui" in path]


def test_a_stream_shows_its_standing_and_its_conflicts(any_ledger):
    with http_client(any_ledger) as api:
        create(api, lag=1)
        end(api, start(api, name="Won", team="red"), 0.0)
        start(api, name="Slow", team="red")
        end(api, start(api, name="Batched", team="blue", batch="b1"), 0.9)
        page = words(api.get(STREAM))
        assert f"Next level {summary(api)['next_alpha_t']:.3g}" in page
        assert "At most 5% of the discoveries are expected to be false" in page
        assert "In conflict now 2" in page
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
    assert "starting wealth7.69%0.0003" in page
    assert "#2 SlowWas still running" in page


def test_a_near_miss_shows_enough_digits(api):
    create(api, procedure="alpha-spending", gamma={"kind": "uniform", "horizon": 5})
    test = end(api, start(api), 0.0100001)
    assert "0.0100001 is above its level of 0.01," in words(api.get(f"/ui/tests/{test['id']}"))


@pytest.mark.parametrize("name", PROCEDURES)
def test_every_procedure_has_every_page(api, name):
    create(api, procedure=name)
    assert "No tests yet" in words(api.get(STREAM))
    fields = {"effect_size": 3} if name == "ero" else {}
    tests = []
    for p, e in ((0.0, 1e308), (1.0, 0.0), (5e-324, 3.0)):
        tests.append(start(api, **fields))
        result = {"e_value": e} if name == "e-lond" else {"p_value": p}
        api.post(f"/tests/{tests[-1]['id']}/finish", json=result).raise_for_status()
    tests += [end(api, start(api, **fields), None), start(api, **fields)]
    for test in tests:
        assert "What paid for its level" in words(api.get(f"/ui/tests/{test['id']}"))
    assert summary(api)["guarantee"] in words(api.get(STREAM))
    running = f"/ui/tests/{tests[-1]['id']}"
    for path in (f"{STREAM}/start", f"{STREAM}/plan", f"{running}/plan", f"{running}/finish"):
        words(api.get(path))


def test_a_level_of_zero_is_explained(api):
    create(api, procedure="lond", gamma={"values": [1, 0, 0, 0]})
    start(api)
    assert "No result can make it a discovery" in words(api.get(f"/ui/tests/{start(api)['id']}"))
    assert "The next level is 0" in words(api.get(STREAM))
    assert "no test of any size" in words(api.get(f"{STREAM}/plan"), 422)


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
    assert listed(api.get(STREAM + link(second, "Newer"))) == listed(first)
    for query, numbers in (
        ({"show": "discoveries"}, [60, 40, 20]),
        ({"show": "running"}, [61]),
        ({"q": "IDEA 5", "team": "b"}, [59, 57, 55, 53, 51, 5]),
        ({"q": "#7"}, [7]),
        ({"q": "%"}, []),
    ):
        assert listed(api.get(STREAM, params=query)) == numbers
    assert api.get(link(first, "CSV")).text == api.get("/streams/s/export").text
    assert len(chart_data(api.get(STREAM, params={"latest": 10}))["points"]) == 10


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


def test_the_manual_names_every_page_and_procedure():
    manual = (Path(__file__).parents[2] / "docs" / "dashboard.md").read_text(encoding="utf-8")
    pages = {f"/ui{route.path}" for topic in TOPICS for route in topic.router.routes}
    for name in {*pages, *PROCEDURES} - {"/ui/sign-in", "/ui/sign-out"}:
        assert f"`{name}`" in manual
