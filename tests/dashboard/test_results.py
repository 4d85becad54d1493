"""Results of every kind, looks and corrections: their forms, and what a test's page then says."""

import re

import pytest

from tests.api.calls import create, end, ok, start, summary
from tests.dashboard.pages import confirm, error_beside, finish, hidden, part, rates, send, words

# What a browser would send from the fields that are hidden for the chosen kind.
LEFTOVERS = {"p_value": "0.9", "estimate": "7", "standard_error": "7", "control.mean": "7"}
MEANS = {"n": 400, "mean": 10.5, "variance": 9}


def typed(result):
    arms = {f"{a}.{p}": v for a in ("control", "treatment") for p, v in result.get(a, {}).items()}
    return arms or result


def page_of(test):
    return f"/ui/tests/{test['id']}"


def read(api, test):
    return ok(api.get(f"/tests/{test['id']}"))


@pytest.fixture(autouse=True)
def stream(api):
    return create(api, procedure="saffron-steady")


@pytest.mark.parametrize(
    ("kind", "result", "design", "verdict"),
    [
        ("given", {"p_value": 1e-6, "estimate": -0.1}, {}, "Loss"),
        ("estimate", {"estimate": -5, "standard_error": 1}, {"better": "lower"}, "Win"),
        ("proportions", rates(1000, 800), {}, "Loss"),
        ("means", {"control": MEANS, "treatment": MEANS | {"mean": 10.6}}, {}, "Inconclusive"),
    ],
)
def test_each_kind_of_result_ends_as_it_would_by_the_api(api, kind, result, design, verdict):
    create(api, "twin", procedure="saffron-steady")
    test, twin = start(api, **design), finish(api, start(api, "twin", **design), **result)
    path, form = page_of(test) + "/finish", LEFTOVERS | typed(result) | {"kind": kind}
    assert f"It would be{verdict}" in words(send(api, path, **form))
    assert read(api, test)["status"] == "running"
    assert f"Verdict{verdict}" in part(confirm(api, path, **form), "verdict")
    same = ("p_value", "estimate", "interval", "verdict")
    assert [read(api, test)[name] for name in same] == [twin[name] for name in same]


def test_an_impossible_result_is_refused_beside_its_field(api):
    path, form = page_of(start(api)) + "/finish", typed(rates(10, 20)) | {"kind": "proportions"}
    for field, wrong, complaint in (
        ("treatment.successes", "10,001", "above the arm's n"),
        ("control.n", "", "whole number"),
    ):
        assert complaint in error_beside(send(api, path, **form | {field: wrong}), field)


def test_only_a_win_is_dressed_as_one(api):
    results = [rates(1000, 700), {"p_value": 1e-9}, rates(1000, 1010)]
    tests = [finish(api, start(api, experiment="e"), **result) for result in results]
    for path in ("/ui/streams/s", *map(page_of, tests)):
        text = api.get(path).text
        assert not re.search(r'class="[^"]*\bwin\b', text)
    loss = part(api.get(page_of(tests[0])), "verdict")
    assert "Lift−30.0%" in loss
    assert "A loss. The treatment did worse" in loss
    assert "could be a win or a loss" in part(api.get(page_of(tests[1])), "verdict")


@pytest.mark.parametrize(("given", "asked"), [("0.000", True), ("1e-400", True), ("1e-300", False)])
def test_a_p_value_of_zero_is_questioned(api, given, asked):
    review = send(api, page_of(start(api)) + "/finish", p_value=given)
    assert ("Is the p-value really 0?" in words(review)) == asked


def test_looks_are_drawn_against_the_boundary_until_one_crosses(api):
    test = start(api, planned_n=40_000)
    path = page_of(test) + "/look"
    first = typed(rates(1000, 1050)) | {"kind": "proportions"}
    assert "The test goes on" in words(send(api, path, **first))
    confirm(api, path, **first)
    shrunk = send(api, path, **first | {"control.n": 9000})
    assert "must grow" in words(shrunk, 422)
    response = confirm(api, path, **typed(rates(2000, 2400, 20_000)), kind="proportions")
    assert "A win." in part(response, "verdict")
    looks = ok(api.get(f"/tests/{test['id']}/looks"))["items"]
    assert f"±{looks[0]['boundary']:.3g}" in part(response, "looks")

    def places(shape):
        found = re.search(rf'<polyline class="{shape}" points="([^"]+)"', response.text)[1]
        return [tuple(map(float, place.split(","))) for place in found.split()]

    def is_above_the_edge(x, y):
        return y < min(places("win"), key=lambda place: abs(place[0] - x))[1]

    assert [is_above_the_edge(*look) for look in places("path")] == [False, True]


def test_the_last_look_ends_a_test_with_no_discovery(api):
    test = start(api, planned_n=1000)
    totals = {"kind": "estimate", "estimate": "1", "standard_error": "2", "n": "1,000"}
    confirm(api, page_of(test) + "/look", **totals, final="on")
    assert (read(api, test)["verdict"], read(api, test)["n"]) == ("inconclusive", 1000)


def test_a_correction_in_time_is_exact_and_a_late_one_is_disclosed(api):
    test = end(api, start(api), 1e-6)
    path = page_of(test) + "/correct"
    assert error_beside(send(api, path, p_value="0.5"), "reason")
    assert "This costs nothing. No level" in words(send(api, path, reason="r", p_value="1e-5"))
    exact = part(confirm(api, path, reason="Mistyped", p_value="1e-5"), "corrections")
    assert "“Mistyped” From p = 1×10⁻⁶" in exact
    assert "as if this had been the first" in exact
    assert "corrected after" not in words(api.get("/ui/streams/s"))

    start(api)
    review = send(api, path, reason="Wrong test", kind="withdraw", p_value="0.5")
    # A first discovery is paid for by the starting wealth, so only its refunded stake is unearned.
    cost = f"{test['stake']:.2g} of a false discovery"
    assert f"The guarantee still holds, with {cost}" in words(review)
    for _ in range(2):
        late = api.post(path, data=hidden(review) | {"step": "confirm"})
    assert len(read(api, test)["corrections"]) == 2
    assert "does not earn" in part(late, "corrections")
    assert "was refunded, going by the result that the budget keeps" in part(late, "stake")
    assert summary(api)["overpaid_corrections"] == 1
    assert cost in part(api.get("/ui/streams/s"), "standing")
    assert "(overpaid)" in words(api.get("/ui/streams/s/report"))


@pytest.mark.parametrize(
    "result", [{"p_value": 1.25e-7}, {"estimate": 0.1, "standard_error": 0.3}, rates(1000, 1010)]
)
def test_a_correction_begins_from_what_was_entered(api, result):
    form = api.get(page_of(finish(api, start(api), **result)) + "/correct").text
    filled = dict(re.findall(r'type="text" id="([^"]+)"[^>]* value="([^"]+)"', form))
    assert {name: float(text) for name, text in filled.items()} == typed(result)


@pytest.mark.parametrize(
    ("fields", "p_value", "fate"),
    [
        ({}, 0.2, "was refunded."),
        ({"batch": "open"}, 0.1, "will be refunded"),
        ({}, 0.21, "was not refunded. The stream refunds tests with a p-value of 0.2 or less."),
        ({}, None, "was not refunded. Otherwise"),
    ],
)
def test_an_ended_test_says_what_became_of_its_stake(api, fields, p_value, fate):
    assert fate in part(api.get(page_of(end(api, start(api, **fields), p_value))), "stake")


def test_a_batch_is_undecided_until_it_closes(api):
    create(api, "b", procedure="batch-bh")
    test = end(api, start(api, "b", batch="one"), 1e-4)
    assert "Undecided. Its batch is decided as a whole" in words(api.get(page_of(test)))
    assert "1 undecided" in words(api.get("/ui/streams/b/budget"))
    ok(api.post("/streams/b/batches/close", json={"batch": "one"}))
    page = part(api.get(page_of(test)), "verdict")
    assert ("A discovery." in page, "This decision is final." in page) == (True, True)


def test_a_decision_is_provisional_while_its_window_is_open(api):
    create(api, "t", procedure="toad", window=1)
    test = end(api, start(api, "t"), 0.5)
    assert "Inconclusive so far" in part(api.get("/ui/streams/t?show=undecided"), "test-table")
    assert "This decision is provisional." in words(api.get(page_of(test)))
    start(api, "t"), start(api, "t")
    assert "This decision is final." in words(api.get(page_of(test)))


def test_a_late_correction_says_beforehand_if_it_voids_the_guarantee(api):
    create(api, "l", procedure="lond-reshaped")
    path = page_of(end(api, start(api, "l"), 1e-9)) + "/correct"
    start(api, "l")
    assert "This costs nothing. Later" in words(send(api, path, reason="r", p_value="1e-8"))
    assert "will no longer be proved" in words(send(api, path, reason="r", p_value="0.5"))
    confirm(api, path, reason="r", p_value="0.5")
    assert "guarantee is no longer proved" in part(api.get("/ui/streams/l"), "standing")


def test_a_failed_split_is_refused_and_if_let_in_is_shown_with_the_verdict(api):
    test = start(api, split=0.5, experiment="e")
    path = page_of(test) + "/finish"
    form = typed(rates(900, 900, 9000)) | {"kind": "proportions", "treatment.n": 7000}
    assert "ignore_split" not in api.get(path).text
    refused = send(api, path, **form)
    assert "43.8% of the units" in words(refused, 422)
    assert 'name="ignore_split"' in refused.text
    review = send(api, path, **form, ignore_split="on")
    pages = [review, confirm(api, path, **form, ignore_split="on")]
    for page in (*pages, api.get("/ui/streams/s/experiment?label=e")):
        assert 'data-warning="split_ignored"' in page.text
    assert "Win Warning" in part(api.get("/ui/streams/s"), "test-table")


def test_stopping_before_a_planned_end_says_what_it_costs(api):
    test = start(api, planned_end_n=40_000)
    path, form = page_of(test) + "/look", typed(rates(1000, 1130)) | {"kind": "proportions"}
    assert "much stricter test" in part(send(api, path, **form, final="on"), "consequence")
    assert "50% of its 40,000 planned units" in words(confirm(api, path, **form))
    last = typed(rates(2000, 2220, 20_000)) | {"kind": "proportions"}
    assert "much stricter" not in part(send(api, path, **last), "consequence")
    assert "A win." in part(confirm(api, path, **last), "verdict")


def test_harm_shows_in_a_stream_for_wins_only(api):
    create(api, "w", wins_only=True)
    test = finish(api, start(api, "w"), **rates(1000, 800))
    assert "VerdictHarm" in part(api.get(page_of(test)), "verdict")
    page = words(api.get("/ui/streams/w?show=alarm"))
    assert "Of every 20 wins, expect at most one that does not help its metric." in page
    assert "−20.0%" in page
    assert "0 wins, and 1 alarm for harm" in words(api.get("/ui/streams/w/report"))


def test_a_neutral_stream_never_speaks_of_wins(api):
    create(api, "n", procedure="saffron-steady", wording="neutral")
    results = [{"p_value": 1e-9, "estimate": -2}, rates(700, 1000), {"p_value": 0.04}]
    tests = [finish(api, start(api, "n", experiment="APOE4"), **result) for result in results]
    assert "VerdictLower" in part(api.get(page_of(tests[0])), "verdict")
    assert "VerdictHigher" in part(api.get(page_of(tests[1])), "verdict")
    tabs = ("", "/report", "/budget", "/start", "/experiment?label=APOE4")
    paths = [*map(page_of, tests), page_of(tests[0]) + "/correct"]
    for path in (*paths, *(f"/ui/streams/n{tab}" for tab in tabs)):
        page = words(api.get(path))
        assert not re.findall(r"(?i).{20}\b(?:wins?|loss|losses|ship|worse|did better)\b", page)
