"""The form that starts a whole experiment."""

import pytest

from tests.api.calls import create, end, every, ok, start, summary
from tests.dashboard.pages import confirm, error_beside, hidden, listed, send, words

LAUNCH = "/ui/streams/s/start-experiment"
TYPED = {
    "experiment": "Banner & co",
    "team": "growth",
    "variants": "B, C",
    "metric1.name": "sales",
    "metric3.name": "load",
    "metric3.better": "lower",
}


def test_it_starts_what_the_api_would_and_only_once(api):
    for name in ("s", "twin"):
        create(api, name, procedure="saffron-steady")
    review = send(api, LAUNCH, **TYPED, planned_n="20,000", **{"metric3.weight": "0.25"})
    assert "Start 4 tests?" in words(review)
    assert summary(api)["counts"]["started"] == 0
    confirmed = hidden(review) | {"step": "confirm"}
    for _ in range(2):
        assert listed(api.post(LAUNCH, data=confirmed)) == [1, 2, 3, 4]
    assert "already started" in words(api.post(LAUNCH, data=confirmed | {"variants": "B"}), 409)

    shared = {"experiment": "Banner & co", "team": "growth", "planned_n": 20_000}
    twins = [
        start(api, "twin", **shared, **metric, variant=variant)
        for metric in ({"metric": "sales"}, {"metric": "load", "better": "lower", "weight": 0.25})
        for variant in "BC"
    ]
    same = (*shared, "variant", "metric", "better", "weight", "alpha_t", "batch")
    for test, twin in zip(every(api, "/streams/s/tests"), twins, strict=True):
        assert [test[name] for name in same] == [twin[name] for name in same]


@pytest.mark.parametrize(
    ("field", "wrong"),
    [
        ("experiment", " "),
        ("variants", "B, B"),
        ("variants", ","),
        ("metric1.name", ""),
        ("metric3.name", "sales"),
        ("metric3.weight", "5"),
        ("metric3.weight", "heavy"),
        ("deadline", "soon"),
    ],
)
def test_a_slip_stands_beside_its_field_and_starts_nothing(api, field, wrong):
    create(api, procedure="saffron-steady")
    assert error_beside(send(api, LAUNCH, **TYPED | {field: wrong}, step="confirm"), field)
    assert summary(api)["counts"]["started"] == 0


def test_a_cap_refuses_all_of_it(api):
    create(api)
    send(api, "/ui/streams/s/caps", max_running="3")
    assert 'value="Banner &amp; co"' in (refused := confirm(api, LAUNCH, **TYPED)).text
    assert (refused.status_code, summary(api)["counts"]["started"]) == (429, 0)


def test_its_own_batch_closes_itself_and_no_other(api):
    create(api, procedure="batch-bh")
    words(confirm(api, LAUNCH, **TYPED, close_batch="on"))
    tests = every(api, "/streams/s/tests")
    start(api, team="growth", batch="other")
    words(confirm(api, LAUNCH, **TYPED, close_batch="on"))
    assert [batch["batch"] for batch in every(api, "/streams/s/batches")] == ["other"]
    for test in tests:
        end(api, test, 1e-6)
    assert ok(api.get(f"/tests/{tests[0]['id']}"))["rejected"] is True
