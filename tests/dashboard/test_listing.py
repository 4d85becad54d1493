"""The list of experiments, held against a plain filter and sort of all the tests."""

import random
from statistics import NormalDist

import pytest

from alphaledger.core.steps import EndStep, StartStep
from alphaledger.dashboard.listing import SORTS
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.reads import listings, queries
from alphaledger.ledger.reads.listings import Wanted, listing
from tests.api.calls import create, start
from tests.dashboard.pages import finish, link, listed, load, part

TESTS = 120
KEYS = {
    "": lambda t: -t.number,
    "oldest": lambda t: t.number,
    "ended": lambda t: (t.finished_at is None, [-ord(c) for c in t.finished_at or ""], -t.number),
    "evidence": lambda t: (2 if t.p_value is None else t.p_value, -t.number),
    "largest": lambda t: (t.estimate is None, -(t.estimate or 0), -t.number),
    "smallest": lambda t: (t.estimate is None, t.estimate or 0, -t.number),
}
SINCE, UNTIL = "2026-01-05T00:00:00.000000Z", "2026-01-12T23:59:59.999999Z"
FILTERS = [
    ({}, lambda t: True),
    ({"outcome": "win"}, lambda t: t.rejected and (t.estimate or 0) > 0),
    ({"outcome": "loss", "team": "a"}, lambda t: t.rejected and t.team == "a" and t.estimate < 0),
    ({"outcome": "running"}, lambda t: t.status == "running"),
    ({"since": SINCE, "until": UNTIL}, lambda t: 5 <= int(t.started_at[8:10]) <= 12),
    ({"search": "E1"}, lambda t: "e1" in (t.experiment or "")),
]


def steps():
    rng = random.Random(5)
    for number in range(1, TESTS + 1):
        label = rng.choice([None, "large", f"e{rng.randrange(14)}", f"e{number // 4}"])
        day = f"2026-01-{1 + number // 6:02}T12:00:00.000000Z"
        yield StartStep(row=0, team=rng.choice("ab"), experiment=label, started_at=day)
        if rng.random() < 0.8:  # Few distinct values, so that pages end among ties.
            result = {"p_value": rng.choice([1e-9, 0.3, 0.7]), "estimate": rng.choice([-2, -1, 3])}
            yield EndStep(
                0, number, **result, finished_at=f"2026-02-{rng.randrange(10, 15)}{day[10:]}"
            )


def pages(connection, stream, wanted):
    cursor = None
    while True:
        groups, cursor = listing(connection, stream, wanted, cursor, 20)
        yield from groups
        if cursor is None:
            return


@pytest.mark.slow
def test_paging_gives_each_matching_test_once_with_its_experiment(any_ledger, monkeypatch):
    monkeypatch.setattr(listings, "_READ", 25)
    monkeypatch.setattr(listings, "_LATEST", 70)
    any_ledger.create_stream(OWNER, "s", {"procedure": "saffron-steady"})
    import_history(any_ledger, OWNER, "s", list(steps()))
    with any_ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, "s")
        every = queries.list_tests(connection, stream, queries.TestFilter(), limit=TESTS)
        assert sum(test.experiment == "large" for test in every) > listings.TOGETHER
        for sort in SORTS:
            for asked, fits in FILTERS:
                groups = list(pages(connection, stream, Wanted(sort=sort, **asked)))
                shown = sorted(test.number for group in groups for test in group)
                assert shown == [test.number for test in every if fits(test)] != []
                firsts = [min(map(KEYS[sort], group)) for group in groups]
                assert firsts == sorted(firsts)
                names = [{(t.team, t.experiment or t.number) for t in group} for group in groups]
                small = [name for [name] in names if name[1] != "large"]
                assert len(small) == len(set(small))


def test_the_page_opens_on_what_runs_beside_what_was_decided(api):
    create(api, procedure="saffron-steady")
    won = start(api, experiment="Banner", variant="B", metric="sales")
    start(api, name="Lone")
    start(api, experiment="Banner", variant="C", metric="sales")
    finish(api, won, estimate=5, standard_error=1)
    response = api.get("/ui/streams/s")
    assert "Lone" in part(response, "running-now")
    assert listed(response) == [1, 3]
    reach = NormalDist().inv_cdf(1 - 0.8 * 0.0375 / 16 / 2)  # At (1 − λ) · w0 · γ_1, two-sided.
    shown = f"#1 B · sales +5.00 +{5 - reach:.2f} to +{5 + reach:.2f}"
    assert shown in part(response, "test-table")
    assert "Banner" in part(response, "running-now")


def test_a_search_of_a_long_stream_goes_on_from_where_it_stopped(api, monkeypatch):
    monkeypatch.setattr(listings, "SEARCHED", 6)
    create(api)
    load(api, (f"{'rare' if n in (2, 9) else 'usual'},0.5" for n in range(1, 11)), "name,p_value")
    first = api.get("/ui/streams/s?q=rare")
    assert (listed(first), "covers tests 5 to 10" in part(first, "test-table")) == ([9], True)
    assert listed(api.get("/ui/streams/s" + link(first, "Search earlier tests"))) == [2]
