"""Looks at a sequential test, the last of which finishes it."""

from functools import partial
from typing import Any

from alphaledger.core.errors import LimitReached
from alphaledger.core.inference.findings import reaches
from alphaledger.core.inference.sequential import judge_look
from alphaledger.core.limits import MAX_LOOKS
from alphaledger.core.results import parse_look
from alphaledger.core.steps import LookStep
from alphaledger.ledger.changes.entries import outcomes, row_updates
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.storage.records import LookRecord, TestRecord, parsed


def look(book: Book, test: TestRecord, step: LookStep, by: str | None) -> None:
    """Look at a running test. Its latest totals again change nothing, but may be made final."""
    totals, latest = parse_look(step.result()), parsed(test.result)
    previous = None if latest is None else parse_look(latest)
    if totals == previous:
        if step.final:
            conclude(book, test, step.looked_at, by)
        return
    seen = judge_look(
        totals,
        test.design,
        test.alpha_t,
        book.core.procedure.evidence.name,
        previous=previous,
        previous_p=test.sequential_p_value,
        threshold=test.threshold,
    )
    p_value, e_value = row_updates.evidence_of(book, seen.finding)
    ends = step.final or reaches(p_value, e_value, test.bar)
    if (test.looks or 0) >= MAX_LOOKS and not ends:
        raise LimitReached(
            f"Test {test.number} has had its {MAX_LOOKS:,} looks, and takes only one that ends it. "
            "Send its last totals with final: true."
        )

    test.looks = (test.looks or 0) + 1
    test.sequential_p_value = book.fact("sequential_p_value", seen.sequential_p_value)
    row_updates.show_result(test, totals, book.fact("estimate", seen.finding.estimate))
    facts: dict[str, Any] = {
        "look": test.looks,
        "estimate": test.estimate,
        "sequential_p_value": test.sequential_p_value,
        "e_value": e_value,
        "z": book.fact("z", seen.z),
        "boundary": book.fact("boundary", seen.boundary),
    }
    test.end_receipt = book.append(
        "looked",
        by,
        {
            **facts,
            "index": test.number,
            "result": totals.as_dict(),
            "p_value": p_value,
            "interval": row_updates.show_interval(book, test, seen.finding),
            "final": step.final or None,
            "looked_at": step.looked_at,
        },
    )
    book.add_look(
        LookRecord(
            **facts,
            stream_id=test.stream_id,
            number=test.number,
            seq=book.head.seq,
            tests_started=book.head.started,
            n=seen.n,
            at=step.looked_at or book.now,
            receipt=test.end_receipt,
            result=str(test.result),
            final=step.final,
            interval_low=test.interval_low,
            interval_high=test.interval_high,
            by=by,
        )
    )
    book.change(test)
    if ends:
        book.owed.append(("finished", partial(conclude, book, test, step.looked_at, by)))
        book.settle()


def conclude(book: Book, test: TestRecord, at: str | None, by: str | None) -> None:
    """Finish a test with what its latest look found."""
    latest = book.looks(test)[-1]
    p_value = latest.sequential_p_value if latest.e_value is None else None
    rejected = book.core.finish(test.number, p_value, e_value=latest.e_value)
    test.p_value, test.e_value = p_value, latest.e_value
    facts = {
        "look": latest.look,
        "estimate": test.estimate,
        "interval": test.interval,
        "finished_at": at,
    }
    outcomes.finish(book, test, rejected, facts, by)
