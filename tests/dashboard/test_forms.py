"""Forms ask first, keep what was typed, and spend once."""

import pytest

from tests.api.calls import create, end, every, ok, start, summary
from tests.dashboard.pages import error_beside, hidden, link, send, words

NEW, START, IMPORT = "/ui/new-stream", "/ui/streams/s/start", "/ui/streams/s/import"


@pytest.mark.parametrize(
    ("answers", "settings"),
    [
        ({"alpha": "10%"}, {"procedure": "saffron", "alpha": 0.1}),
        ({"overlap": "many"}, {"procedure": "saffron-recycle"}),
        ({"dependence": "local", "lag": "3"}, {"procedure": "saffron", "lag": 3}),
        ({"dependence": "positive", "overlap": "many"}, {"procedure": "lond"}),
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
        ({"alpha": "5"}, "alpha", "below 1"),
        ({"alpha": "0,05"}, "alpha", "not '0,05'"),
        ({"dependence": "local"}, "lag", "how many earlier tests"),
        ({"gamma.horizon": "1.5"}, "gamma.horizon", "whole number"),
        ({"deadline_days": "soon"}, "deadline_days", "a number"),
        ({"tau": "0.9"}, "tau", "does not use"),
        ({"name": "taken", "alpha": "0.2", "step": "confirm"}, "name", "exists"),
    ],
)
def test_an_error_stands_beside_its_field_and_keeps_the_rest(api, typed, field, complaint):
    create(api, "taken")
    response = send(api, NEW, **{"name": "s", "description": "Kept <text>"} | typed)
    assert response.status_code in (409, 422)
    assert complaint in error_beside(response, field)
    assert "Kept &lt;text&gt;</textarea>" in response.text
    assert ('class="more" open' in response.text) == (field == "tau")
    assert len(every(api, "/streams")) == 1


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
    assert "already started a test" in words(reused, 409)
    words(api.post(START, data=hidden(reused) | {"name": "Blue", "step": "confirm"}))
    assert summary(api)["counts"]["started"] == 2


def test_the_streams_own_refusal_reaches_the_field(api):
    create(api)
    start(api), start(api)
    assert "largest lag" in error_beside(send(api, START, lag="5", step="confirm"), "lag")
    create(api, "e", procedure="ero")
    assert "needs effect_size" in error_beside(send(api, "/ui/streams/e/start"), "effect_size")


def test_a_finish_asks_first_and_is_final(api):
    create(api)
    path = f"/ui/tests/{start(api)['id']}/finish"
    for typed in ("", "1.5", "nan", "<0.001"):
        assert "at most 1" in error_beside(send(api, path, p_value=typed), "p_value")
    review = send(api, path, p_value="1e-4")
    assert summary(api)["counts"]["running"] == 1
    confirmed = hidden(review) | {"step": "confirm"}
    assert "A discovery." in words(api.post(path, data=confirmed))
    assert "that is final" in words(api.post(path, data=confirmed | {"p_value": "0.5"}), 409)


def test_abandoning_closing_and_archiving(api):
    create(api)
    test = start(api)
    start(api, deadline="2001-01-01T00:00:00Z")
    end(api, start(api, batch="a/b\n& c", team="red"), 0.0)
    assert "ReasonBroken" in words(send(api, f"/ui/tests/{test['id']}/abandon", reason="Broken"))
    for action in ("Close the batch", "Abandon them", "Archive this stream…"):
        path = link(api.get("/ui/streams/s"), action)
        before = summary(api)["ledger_seq"]
        words(api.get(path))
        assert summary(api)["ledger_seq"] == before
        assert action not in words(send(api, path))
    assert summary(api)["counts"]["abandoned"] == 2
    assert summary(api)["archived_at"]
    assert every(api, "/streams/s/batches") == []


def test_only_the_file_that_was_previewed_is_imported(api):
    create(api)

    def upload(page, content, **typed):
        return api.post(IMPORT, data=hidden(page) | typed, files={"file": ("a.csv", content)})

    form = api.get(IMPORT)
    assert "Choose a file" in error_beside(api.post(IMPORT, data=hidden(form)), "file")
    assert "Row 3" in error_beside(upload(form, "p_value\n0.1\n7\n"), "file")
    assert "spelling" in error_beside(upload(form, "p\n1\n", timezone="Mars"), "timezone")
    options = {"columns": "p_value=Odd\r\n", "step": "confirm"}
    preview = upload(form, "Odd\n0\n0.5\n", **options)
    assert "Import 2 tests" in words(preview)
    assert "Import 1 test" in words(upload(preview, "Odd\n0\n", **options))
    assert summary(api)["counts"]["started"] == 0
    words(upload(preview, "Odd\n0\n0.5\n", **options))
    assert summary(api)["counts"]["started"] == 2


def test_a_plan_agrees_with_the_api(api):
    create(api)
    size = ok(api.get("/streams/s/plan?baseline=0.2&effect=0.02&power=0.9"))["n_per_arm"]
    asked = {"metric": "proportion", "baseline": "20%", "effect": "2%", "power": ".9", "sd": "3"}
    assert f"{size:,} per arm" in words(api.get("/ui/streams/s/plan", params=asked))
    response = api.get("/ui/streams/s/plan", params=asked | {"effect": "0"})
    assert "must not be 0" in error_beside(response, "effect")
