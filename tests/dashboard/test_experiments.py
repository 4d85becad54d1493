"""An experiment's page, and the one flow that plans it, starts it, looks at it and stops it."""

import re

import pytest

from alphaledger.core import times
from alphaledger.ledger.storage import clock
from tests.api.calls import create, every, ok, start, summary
from tests.dashboard.pages import (
    confirm,
    error_beside,
    finish,
    hidden,
    load,
    part,
    rates,
    send,
    words,
)

STREAM, START = "/ui/streams/s", "/ui/streams/s/start-experiment"
TYPED = {
    "name": "Banner & co",
    "team": "growth",
    "variants": "B, C",
    "metric": "proportion",
    "metric1.name": "orders",
    "metric2.name": "revenue",
    "metric2.kind": "secondary",
    "metric4.name": "errors",
    "metric4.better": "lower",
}
PLAN = {"baseline": "10%", "lift": "10%", "daily_traffic": "6,000"}
METRICS = [{"name": "orders"}, {"name": "errors", "kind": "guardrail", "better": "lower"}]
ARMS = ("control", "B", "C")


@pytest.fixture(autouse=True)
def stream(api):
    return create(api, wins_only=True)


def started(api, stream="s", **given):
    body = {"stream": stream, "name": "Banner", "variants": ["B", "C"], "metrics": METRICS}
    body |= given if "n_per_arm" in given else {"days": 14, **given}
    return "/ui/experiments/" + ok(api.post("/experiments/start", json=body), 201)["id"]


def read(api, page):
    return ok(api.get(page.removeprefix("/ui")))


def grid(n, orders, errors=(100, 100, 100)):
    cells = {f"units.{arm}": f"{n:,}" for arm in range(3)}
    for metric, counts in enumerate((orders, errors)):
        cells |= {f"cell.{metric}.successes.{arm}": count for arm, count in enumerate(counts)}
    return cells


def rows(n, orders, errors=(100, 100, 100)):
    return [
        {"arm": arm, "metric": metric, "n": n, "successes": count}
        for metric, counts in (("orders", orders), ("errors", errors))
        for arm, count in zip(ARMS, counts, strict=True)
    ]


def table(found, gap="\t"):
    return "\n".join(gap.join(map(str, row)) for row in [found[0], *map(dict.values, found)])


def look(api, page, *totals):
    return ok(api.post(f"{page.removeprefix('/ui')}/looks", json={"totals": rows(*totals)}))


def test_the_plan_leads_to_a_start_with_nothing_lost_and_only_once(api):
    asked = {"variants": 2, "baseline": 0.1, "lift": 0.1, "daily_traffic": 6000}
    days = ok(api.get("/streams/s/experiments/plan", params=asked))["days"]
    review = send(api, START, **TYPED, **PLAN)
    assert f"{days} days until" in words(review)
    assert "a change from 10% to 11%" in words(review)
    assert summary(api)["counts"]["started"] == 0
    again = api.post(START, data=hidden(review) | {"step": "change"})
    assert ('value="6,000"' in again.text, "agreed." in again.text) == (True, False)

    start(api, weight=4)  # The levels move, but the experiment starts as it was reviewed.
    for _ in range(2):
        assert f"{days} days left" in words(
            api.post(START, data=hidden(review) | {"step": "confirm"})
        )
    [made] = every(api, "/streams/s/experiments")
    assert (made["name"], made["team"], made["days"]) == ("Banner & co", "growth", days)
    assert [variant["name"] for variant in made["variants"]] == ["B", "C"]
    assert [tuple(metric.values()) for metric in made["metrics"]] == [
        ("orders", "primary", "higher"),
        ("revenue", "secondary", "higher"),
        ("errors", "guardrail", "lower"),
    ]


def test_a_plan_with_no_traffic_ends_at_its_units_and_heeds_the_split_and_the_direction(api):
    typed = TYPED | {"baseline": "10%", "lift": "10%", "split": "2, 1, 1", "control": "A"}
    words(confirm(api, START, **typed | {"metric1.better": "lower"}))
    [made] = every(api, "/streams/s/experiments")
    assert made["split"] == {"A": 0.5, "B": 0.25, "C": 0.25}
    create(api, "twin", wins_only=True)
    asked = {"variants": 2, "baseline": 0.1, "lift": -0.1, "split": [2, 1, 1]}
    planned = ok(api.get("/streams/twin/experiments/plan", params=asked))
    assert (made["days"], made["n_per_arm"]) == (None, planned["n_per_arm"])


def test_days_that_are_too_few_get_their_power(api):
    assert re.search(
        r"about \d\d?% of showing it. For 80% it would need",
        words(send(api, START, **TYPED, **PLAN, days="3")),
    )


@pytest.mark.parametrize(
    ("field", "wrong"),
    [
        ("name", " "),
        ("variants", "B, B"),
        ("variants", ","),
        ("metric1.name", ""),
        ("metric4.name", "orders"),
        ("metric4.better", ""),
        ("lift", "5"),
        ("days", "soon"),
        ("baseline", "10"),
        ("split", "1, 1"),
        ("weight", "9"),
    ],
)
def test_a_slip_stands_beside_its_field(api, field, wrong):
    assert error_beside(send(api, START, **TYPED | PLAN | {field: wrong}), field)


def test_a_cap_refuses_all_of_it_before_the_review(api):
    send(api, f"{STREAM}/caps", max_running="1")
    assert 'value="Banner &amp; co"' in (refused := send(api, START, **TYPED, days="7")).text
    assert (refused.status_code, summary(api)["counts"]["started"]) == (429, 0)


def test_a_grid_a_pasted_table_and_a_file_all_do_what_the_api_does(api):
    totals, pages = (9000, (900, 950, 880)), []
    for name in "abcd":
        create(api, name, wins_only=True)
        pages.append(started(api, name))
    wanted = look(api, pages[0], *totals)
    words(send(api, f"{pages[1]}/look", **grid(*totals)))
    words(send(api, f"{pages[2]}/look", table=table(rows(*totals)).replace("control", "Control")))
    file = {"file": ("day.csv", table(rows(*totals), ";").encode())}
    words(api.post(f"{pages[3]}/look", data=hidden(api.get(f"{pages[3]}/look")), files=file))

    def figures(experiment):
        found = (metric for variant in experiment["variants"] for metric in variant["metrics"])
        return [(metric["estimate"], metric["treatment_n"]) for metric in found]

    assert [figures(read(api, page)) for page in pages[1:]] == [figures(wanted)] * 3
    assert "cell.0.mean" in api.get(f"{started(api)}/look").text
    assert "cell.0.mean" not in api.get(f"{pages[1]}/look").text


def test_an_uploaded_look_that_ends_a_test_is_shown_first(api):
    path = started(api) + "/look"
    file = {"file": ("day.csv", table(rows(9000, (900, 1300, 880)), ",").encode())}
    review = api.post(path, data=hidden(api.get(path)), files=file)
    assert words(review).count("Its test ends as a win.") == 1
    assert summary(api)["counts"]["finished"] == 0
    for _ in range(2):
        assert "B Ship" in part(
            api.post(path, data=hidden(review) | {"step": "confirm"}), "variants"
        )
    assert read(api, path.removesuffix("/look"))["looks"] == 1


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"cell.0.successes.1": "9.5"}, "The successes must be a whole number"),
        ({"cell.1.successes.1": "$2.10"}, "“$2.10” is not a number"),
        ({"cell.1.successes.1": "", "cell.1.mean.1": "2"}, "errors needs a variance too"),
        ({"units.2": ""}, "The units must be"),
        ({"cell.1.successes.1": "9,001"}, "B, errors: successes is 9,001, above"),
        ({"units.0": "4000"}, "with “Replace the last look” ticked"),
        ({"table": "arm,n"}, "in one way"),
    ],
)
def test_a_wrong_look_is_refused_in_the_forms_words_and_keeps_what_was_typed(
    api, change, complaint
):
    look(api, page := started(api), 5000, (500, 500, 500))
    response = send(api, f"{page}/look", **grid(9000, (900, 951, 880)) | change)
    assert complaint in words(response, 422)
    assert ('value="880"' in response.text, read(api, page)["looks"]) == (True, 1)


def test_the_first_screen_has_each_decision_with_its_lift_and_the_days_left(api):
    page = started(api)
    look(api, page, 5000, (500, 560, 500))
    shown = look(api, page, 10_000, (1000, 1400, 1010), (100, 100, 300))
    response = api.get(page)
    top = words(response).partition("Other metrics")[0]
    low, high = (
        f"{100 * end:+.1f}%" for end in shown["variants"][0]["metrics"][0]["lift_interval"]
    )
    wanted = ["14 days left", "B Ship", "C Harm", "+40.0% orders", f"{low} to {high}"]
    wanted += ["Control10%Variant14%", *(variant["reason"] for variant in shown["variants"])]
    assert [text for text in wanted if text not in top] == []
    assert "+200%" in part(response, "metrics")
    assert "B: +12.0% on" in response.text
    assert not re.search("(?i)wealth|stake|conflict", words(response))


def test_a_stop_says_what_it_will_do_and_does_only_that(api):
    path = (page := started(api)) + "/stop"
    assert "Its test is abandoned" in words(api.get(path))
    look(api, page, 5000, (500, 560, 500))
    assert "much stricter test" in words(api.get(path))
    assert error_beside(send(api, path, reason="Broken"), "which")
    assert error_beside(send(api, path, which="1"), "reason")
    after = part(send(api, path, which="1", reason="Broken"), "variants")
    assert ("B Running" in after, "C Stopped" in after, "“Broken”" in after) == (True,) * 3
    assert 'value="0" checked' in api.get(path).text
    assert "Ended" in part(send(api, path, which="all", reason="Enough"), "progress")
    assert api.get(path).url.path == api.get(f"{page}/look").url.path == page


def test_a_failed_split_is_shown_and_ignoring_it_asks_first(api):
    path, form = started(api) + "/look", grid(9000, (900, 700, 900)) | {"units.1": "7000"}
    look(api, path.removesuffix("/look"), 5000, (500, 500, 500))
    assert "“Ignore the split” ticked" in words(send(api, path, **form))
    assert "its latest totals were not tested" in words(api.get(path.removesuffix("/look")))
    assert "Warning" in part(api.get(STREAM), "to-decide")
    assert "Record this look?" in words(send(api, path, **form, ignore_split="on"))
    assert 'data-warning="split_ignored"' in confirm(api, path, **form, ignore_split="on").text


def test_a_streams_page_puts_what_needs_a_decision_first(api, monkeypatch):
    look(api, started(api, name="Winner", n_per_arm=9000), 9000, (900, 1300, 1300), (90, 90, 300))
    look(api, started(api, name="Going"), 5000, (500, 510, 500))
    started(api, name="Late", days=1)
    now = clock.now()
    monkeypatch.setattr(clock, "now", lambda: times.after(now, 2 * times.DAY))
    response = api.get(STREAM)
    assert re.findall("Winner|Going|Late|Ship B|Overdue", part(response, "to-decide")) == [
        *("Late", "Overdue", "Winner", "Ship B")
    ]
    assert "Going" in part(response, "running-now")
    assert "12 days left" in part(response, "running-now")
    assert re.search("held back by a guardrail .* Harm", part(response, "test-table"))
    monkeypatch.setattr(clock, "now", lambda: times.after(now, 8 * times.DAY))
    assert "Winner" not in part(api.get(STREAM), "to-decide")


def test_tests_that_share_a_label_get_the_layout_with_no_advice_to_ship(api):
    create(api, "old", procedure="saffron-steady")
    for metric, treatment in (("sales", 1300), ("returns", 700)):
        test = start(api, "old", experiment="Banner", variant="B", metric=metric)
        finish(api, test, **rates(1000, treatment))
    page = words(api.get("/ui/streams/old/experiment?label=Banner"))
    assert (
        "B Win It did better than the control on sales. It looks worse on returns. +30.0%" in page
    )
    assert "ship" not in page.lower()
    words(api.get("/ui/streams/old/experiment?label=Banner&team=other"), 404)
    assert "needs a stream for wins only" in words(api.get("/ui/streams/old/start-experiment"))


def test_a_wins_page_gives_its_expected_lift_beside_the_measured_one(api):
    load(api, (f"{n * 37 % 60 / 20 - 1.5},1" for n in range(60)), "estimate,standard_error")
    shown = look(api, page := started(api, n_per_arm=9000), 9000, (900, 1080, 900))
    test = f"/ui/tests/{shown['variants'][0]['metrics'][0]['test_id']}"
    for path in (page, test):
        text = words(api.get(path))
        assert "+20.0%" in text
        assert 0 < float(re.search(r"Expected\+([\d.]+)%", text)[1]) < 19


def test_a_neutral_experiment_is_higher_or_lower(api):
    create(api, "n", wins_only=True, wording="neutral")
    look(api, page := started(api, "n"), 9000, (900, 1300, 900), (100, 100, 300))
    assert ("B Higher" in (text := words(api.get(page))), "C Alarm" in text) == (True, True)
    for path in (page, f"{page}/stop", "/ui/streams/n", "/ui/streams/n/report"):
        assert not re.findall(r"(?i)\b(?:wins?|ship|worse|better|harm)\b", words(api.get(path)))


ODD_ROWS = [
    ({"mean": -5, "variance": 4}, {"mean": -4, "variance": 4}),
    ({"mean": 0, "variance": 0}, {"mean": 0, "variance": 0}),
    ({"mean": 1e-300, "variance": 1e100}, {"mean": 1e100, "variance": 1e100}),
    ({"mean": 1e-300, "variance": 1}, {"mean": 1e-3, "variance": 1}),
    ({"mean": 1e-308}, {"estimate": 30, "standard_error": 100}),
    ({}, {"estimate": 0, "standard_error": 1e-100}),
    ({"mean": 2}, {"estimate": 5, "standard_error": 1}),
    ({"successes": 0}, {"successes": 900}),
]


@pytest.mark.parametrize(("control", "variant"), ODD_ROWS)
def test_odd_totals_break_no_page(api, control, variant):
    load(api, (f"{n * 37 % 60 / 20 - 1.5},1" for n in range(60)), "estimate,standard_error")
    page = started(api, variants=["B"], metrics=["orders"], n_per_arm=3000)
    test = read(api, page)["variants"][0]["metrics"][0]["test_id"]
    twin = start(api, experiment="twin", planned_end_n=6000)["id"]
    paths = [page, f"{page}/look", f"{page}/stop", f"/ui/tests/{test}", f"/ui/tests/{twin}"]
    paths += [f"{STREAM}{tab}" for tab in ("", "/report", "/experiment?label=twin")]
    for n in (1000, 2000, 3000):
        arms = {"control": {"n": n, **control}, "B": {"n": n, **variant}}
        totals = [{"arm": arm, **figures} for arm, figures in arms.items()]
        api.post(f"{page.removeprefix('/ui')}/looks", json={"totals": totals})
        api.post(f"/tests/{twin}/looks", json={"control": arms["control"], "treatment": arms["B"]})
        for path in paths if n > 1000 else ():
            assert not re.search(r"\b(inf|nan|None)\b(?!\.)", words(api.get(path))), path
    ok(api.get("/streams/s/report"))
    ok(api.post(f"/tests/{test}/correct", json={"reason": "Wrong", "withdraw": True}))
    for path in paths:
        words(api.get(path))
