"""The filters, order and page that an address asks of a stream's list of experiments."""

import re
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.dashboard.effects import whiskers_of
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.wording import decision, is_neutral
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.experiment_rows import list_experiments
from alphaledger.ledger.reads.listings import Listing, Wanted, listing
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord

OUTCOMES = {
    "": "Any verdict",
    "win": "Wins",
    "loss": "Losses",
    "alarm": "Alarms",
    "discoveries": "All discoveries",
    "discovery": "Discoveries with no direction",
    "inconclusive": "Inconclusive",
    "undecided": "Not yet final",
    "running": "Running",
    "overdue": "Overdue",
    "abandoned": "Abandoned",
    "corrected": "Corrected",
}
SORTS = {
    "": "Newest first",
    "oldest": "Oldest first",
    "ended": "Latest to end",
    "evidence": "Strongest evidence",
    "largest": "Highest estimate",
    "smallest": "Lowest estimate",
}
_PAGE, _TRAIL = 25, 20
_experiment_of = attrgetter("experiment_number")
_LABELS = ("team", "batch", "dataset", "experiment")


def outcomes_offered(stream: Standing) -> dict[str, str]:
    """Those that the stream's tests can have, in its own words."""
    hidden = set() if stream.record.procedure.decides_later else {"undecided"}
    if not stream.record.wins_only:
        hidden.add("alarm")
    if is_neutral(stream):
        hidden |= {"win", "loss", "discovery"}
    elif stream.record.wins_only:
        hidden |= {"loss", "discovery", "discoveries"}
    return {name: text for name, text in OUTCOMES.items() if name not in hidden}


def wanted_by(query: Form) -> Wanted:
    # `verdict` is the API's word for it, and saved links may say `no-discovery`.
    outcome = query.text("show") or query.text("verdict") or ""
    outcome = outcome.replace("no-discovery", "inconclusive")
    query.values["show"], sort = outcome, query.text("sort") or ""
    for name, value, known in (("show", outcome, OUTCOMES), ("sort", sort, SORTS)):
        if value not in known:
            raise InvalidInput(f"{name} is one of {', '.join(filter(None, known))}.", field=name)
    labels: dict[str, Any] = {n: check_text(query.values.get(n, ""), n, MAX_NAME) for n in _LABELS}
    return Wanted(
        outcome,
        sort,
        **labels,
        since=query.day("since") or "",
        until=query.day("until", last_moment=True) or "",
        search=check_text(query.text("q") or "", "q", MAX_NAME),
    )


def _decisions(
    connection: Connection, stream: Standing, groups: list[list[TestRecord]]
) -> dict[int, str]:
    """By test number. Unlike its test's verdict, a variant's decision heeds its guardrails."""
    found: dict[int, str] = {}
    for number in {test.experiment_number for test, *_ in groups if test.experiment_number}:
        [whole] = list_experiments(connection, stream, number=number)
        for variant, test in zip(whole.record.read_variants(), whole.tests, strict=True):
            found[test.number] = decision(variant, test, stream)
    return found


def page_of_tests(
    connection: Connection, stream: Standing, query: Form, before: int | None, through: int | None
) -> dict[str, Any]:
    """With no filter or order, it lists what has ended: the page shows the rest above it."""
    wanted = wanted_by(query)
    if plain := wanted == Wanted():
        wanted = Wanted("ended")
    searched = None
    if numbered := re.fullmatch(r"#([0-9]{1,15})", wanted.search):
        tests = queries.tests_numbered(connection, stream, [int(numbered[1])])
        found = Listing([[test] for test in tests])
    else:
        wanted = replace(wanted, searched_through=through)
        found = listing(connection, stream, wanted, before, _PAGE)
        if len(wanted.numbers(stream)) < stream.head.started:
            searched = wanted.numbers(stream)
    # Two experiments may have one label, so that the listing takes them for one.
    groups = [list(its) for group in found.groups for _, its in groupby(group, _experiment_of)]
    # The cursors of the pages before this one, for the way back.
    trail = re.findall("[1-9][0-9]{0,14}", query.text("trail") or "")[-_TRAIL:]
    return {
        "plain": plain,
        "outcomes": outcomes_offered(stream),
        "sorts": SORTS,
        "groups": groups,
        "decisions": _decisions(connection, stream, groups),
        "whiskers": whiskers_of(test for group in found.groups for test in group),
        "searched": searched,
        "previous": before and {"before": trail and trail[-1], "trail": ".".join(trail[:-1])},
        "next": found.cursor
        and {"before": found.cursor, "trail": ".".join([*trail, str(before)] if before else [])},
    }
