"""A whole stream, read a page at a time so that a slow reader holds no connection."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sqlalchemy import select

from alphaledger.core.lifecycle.state import as_given
from alphaledger.core.limits import MAX_PAGE
from alphaledger.ledger.reads.experiment_rows import look_up_calls
from alphaledger.ledger.reads.queries import BATCH_CLOSED_AFTER, Standing, look_up_looks
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.records import ExperimentCall, LookRecord, TestRecord, parsed
from alphaledger.ledger.storage.tables import tests

_COLUMNS = tests.c.keys()
_PAGE = 500  # Tests, each with up to a thousand looks.
_NO_RESULT = ("p_value", "e_value", "rejected", "verdict", "estimate", "standard_error", "n")
_STILL_RUNNING = {"status": "running", "computed": False} | dict.fromkeys(
    (
        *_NO_RESULT,
        "rule",
        "ignore_split",
        "alarm",
        "control",
        "treatment",
        "interval",
        "decision_time",
        "finished_at",
        "reason",
    )
)

_HOW_JUDGED = ("rule", "ignore_split")

Json = dict[str, Any]


def exported_tests(database: Database, stream: Standing) -> Iterator[Json]:
    """The tests started so far, for `history.export`. What follows a later start is left out."""
    last = stream.head.started
    # Where decisions come later, whether a correction was in time depends on the order of ends.
    ordered = bool(stream.head.corrected) and stream.record.procedure.decides_later
    query = select(tests, BATCH_CLOSED_AFTER).order_by(tests.c.number)
    for first in range(1, last + 1, _PAGE):
        span = tests.c.number.between(first, min(first + _PAGE - 1, last))
        looks: defaultdict[int, list[LookRecord]] = defaultdict(list)
        of_experiments: defaultdict[int, list[Json]] = defaultdict(list)
        with database.read() as connection:
            page = connection.execute(
                query.where(tests.c.stream_id == stream.record.id, span)
            ).all()
            found = [TestRecord(*row[:-1]) for row in page]
            looked_at = [test.number for test in found if test.looks]
            for look in look_up_looks(connection, stream.record.id, looked_at):
                looks[look.number].append(look)
            firsts = [test.number for test in found if test.experiment_number == test.number]
            for made in look_up_calls(connection, stream.record.id, firsts):
                of_experiments[made.number].append(_experiment_call(made))
        for test, (*row, closed_after) in zip(found, page, strict=True):
            calls = None
            if test.looks or test.corrections or test.experiment_number or ordered:
                every = [*of_experiments[test.number], *_calls(test, looks[test.number])]
                calls = [call for call in every if call["after"] <= last]
            running = test.decision_time is None or test.decision_time > last
            yield {
                **dict(zip(_COLUMNS, row, strict=True)),
                **test.outcome(),
                "id": test.id,
                "index": test.number,
                "p_value": test.p_value if test.given_p_value is None else test.given_p_value,
                "asserted_ends": stream.head.asserted_ends and test.planned_end_n is not None,
                "computed": test.result is not None,
                "finished_at": _end_time(test),
                "batch_closed_after": closed_after if (closed_after or 0) <= last else None,
                "metadata": parsed(test.metadata),
                "fields": parsed(test.fields),
                "calls": calls or None,
                **(_STILL_RUNNING if running else {}),
            }


def _end_time(test: TestRecord) -> str | None:
    """A clock may have stepped back, and no import takes an end before its start."""
    return test.finished_at and max(test.finished_at, test.started_at)


def _calls(test: TestRecord, looks: list[LookRecord]) -> Iterator[Json]:
    """What was said of a test after its start, in order. `core.steps.step_of` reads each."""
    for look in looks:
        facts = {"final": look.final or None, "looked_at": look.at, **look.totals}
        facts |= {name: getattr(look, name) for name in ("as_of", "replace", *_HOW_JUDGED)}
        yield _call("look", look.tests_started, look.seq, facts)
    if test.decision_time is None or test.status == "abstained":
        return
    corrections = test.corrections_made
    original = corrections[0]["previous"] if corrections else test.outcome()
    seq = test.end_seq or (looks[-1].seq if looks else 0)
    if looks and as_given(original) == looks[-1].totals:
        if not looks[-1].final:  # Under another procedure's level, this look may not end the test.
            facts = {"final": True, "looked_at": _end_time(test), **looks[-1].totals}
            facts |= {"as_of": looks[-1].as_of, **_how_judged(original)}
            yield _call("look", test.decision_time, seq, facts)
    else:
        facts = {"reason": original["reason"], "finished_at": _end_time(test), **as_given(original)}
        yield _call("end", test.decision_time, seq, facts | _how_judged(original))
    for made in corrections:
        facts = {
            "late": not made["exact"] or None,
            "reason": made["reason"],
            "withdraw": made["withdraw"] or None,
            "corrected_at": made["at"],
            **as_given(made),
            **_how_judged(made),
        }
        yield _call("correction", made["tests_started"], made["seq"], facts)


def _experiment_call(made: ExperimentCall) -> Json:
    time = {"experiment-looked": "looked_at", "experiment-stopped": "stopped_at"}.get(made.kind)
    return _call(
        made.kind, made.tests_started, made.seq, made.arguments | ({time: made.at} if time else {})
    )


def _how_judged(outcome: Json) -> Json:
    return {name: outcome.get(name) for name in _HOW_JUDGED}


def _call(kind: str, after: int, seq: int, facts: Json) -> Json:
    given = {name: value for name, value in facts.items() if value is not None}
    return {"type": kind, "after": after, "seq": seq, **given}


def ledger_lines(database: Database, stream: Standing) -> Iterator[str]:
    """The ledger as JSON Lines. A last line gives the head, so that a cut-off file shows."""
    head = stream.head
    for after in range(0, head.seq, MAX_PAGE):
        through = min(after + MAX_PAGE, head.seq)
        with database.read() as connection:
            page = list(events.stored(connection, head.stream_id, after, through))
        yield from (events.with_hash(body, digest) + "\n" for _, body, digest in page)
    yield json.dumps({"type": "head", "seq": head.seq, "hash": head.hash}) + "\n"
