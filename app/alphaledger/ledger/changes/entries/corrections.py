"""Correcting an ended test. The budget takes the correction if no level has used the outcome."""

from typing import Any

from alphaledger.core.errors import InvalidInput, LimitReached, NotEnded
from alphaledger.core.inference.findings import Finding, judge, reaches
from alphaledger.core.inference.sequential import judge_look
from alphaledger.core.limits import MAX_CORRECTIONS
from alphaledger.core.results import Result, parse_look, parse_result
from alphaledger.core.steps import CorrectStep
from alphaledger.ledger.changes.entries import decisions, row_updates
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.changes.entries.outcomes import is_refunded
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.records import TestRecord


def correct(book: Book, test: TestRecord, step: CorrectStep, by: str | None) -> None:
    made, previous, kept = test.corrections_made, test.outcome(), test.budgeted
    _check(test, step, len(made))
    result, finding, sequential_p = _judge(book, test, step)
    p_value, e_value = (None, None) if finding is None else row_updates.evidence_of(book, finding)
    exact = book.core.correct(test.number, p_value, e_value=e_value)

    row_updates.count(book, test, -1)
    test.status = "abandoned" if finding is None else "finished"
    test.reason = step.reason if finding is None else None
    test.p_value, test.e_value = p_value, e_value
    test.sequential_p_value = book.fact("sequential_p_value", sequential_p)
    row_updates.show_result(test, result, book.fact("estimate", finding and finding.estimate))
    facts: dict[str, Any]
    if exact and test.final is not None:
        facts = decisions.at_end(book, test)
    else:
        facts = {"interval": row_updates.show_interval(book, test, finding)}
        row_updates.show_decision(test, finding and reaches(p_value, e_value, test.bar))
    row_updates.count(book, test, +1)
    overpaid = _account(book, test, kept, exact)
    book.head.corrected += not made
    book.head.overpaid_corrections += overpaid and not any(old["overpaid"] for old in made)

    test.end_receipt = book.append(
        "corrected",
        by,
        {
            **facts,
            "index": test.number,
            "reason": step.reason,
            "withdraw": step.withdraw or None,
            "result": None if test.result is None else result.as_dict(),
            "p_value": p_value,
            "e_value": e_value,
            "sequential_p_value": test.sequential_p_value,
            "estimate": test.estimate,
            "rejected": test.rejected,
            "discovery": (test.rejected and not previous["rejected"]) or None,
            "exact": exact,
            "overpaid": overpaid,
            "corrected_at": step.corrected_at,
        },
    )
    correction = {
        **test.outcome(),
        "reason": step.reason,
        "previous": previous,
        "withdraw": step.withdraw,
        "exact": exact,
        "overpaid": overpaid,
        "at": step.corrected_at or book.now,
        "by": by,
        "tests_started": book.head.started,
        "seq": book.head.seq,
        "receipt": test.end_receipt,
    }
    test.corrections = events.canonical([*made, correction])
    book.change(test)
    book.settle()


def _check(test: TestRecord, step: CorrectStep, made: int) -> None:
    if test.status == "abstained":
        raise NotEnded(f"The stream abstained from test {test.number}: it has no outcome.")
    if test.status == "running":
        how = "Finish" if test.planned_n is None else "Send its next look, or end it by one,"
        raise NotEnded(
            f"Test {test.number} is running, so it has no outcome to correct. {how} or abandon it."
        )
    if step.withdraw == bool(step.result()):
        raise one_remedy()
    if made >= MAX_CORRECTIONS:
        raise LimitReached(
            f"Test {test.number} has had its {MAX_CORRECTIONS} corrections, and takes no more."
        )


def one_remedy() -> InvalidInput:
    return InvalidInput(
        "A correction gives the right result, as a finish does, or withdraw: true; and not both.",
        field="withdraw",
    )


def _judge(
    book: Book, test: TestRecord, step: CorrectStep
) -> tuple[Result, Finding | None, float | None]:
    """The corrected result, its finding, and the sequential p-value that it leaves."""
    given, evidence = step.result(), book.core.procedure.evidence.name
    if step.withdraw:
        return Result(), None, test.sequential_p_value
    if test.planned_n is None or step.p_value is not None or step.e_value is not None:
        if step.n is not None:
            raise InvalidInput("n goes only with a sequential test's estimate.", field="n")
        result = parse_result(given)
        sequential_p = None if test.planned_n is None else result.p_value
        return result, judge(result, test.design, test.bar, evidence), sequential_p
    # The totals replace the last look. A fixed-size p-value at a chosen stop would not be valid.
    looks = book.looks(test)
    if looks and step.standard_error is not None:
        given.setdefault("n", test.n or looks[-1].n)
    result, before = parse_look(given), looks[-2] if len(looks) > 1 else None
    seen = judge_look(
        result,
        test.design,
        test.alpha_t,
        evidence,
        previous=parse_look(before.totals) if before else None,
        previous_p=before.sequential_p_value if before else None,
        threshold=test.threshold,
    )
    return result, seen.finding, seen.sequential_p_value


def _account(book: Book, test: TestRecord, kept: tuple[float | None, bool], exact: bool) -> bool:
    """Move the team's stake after an exact correction. Say if a late one finds it overpaid."""
    if not exact:
        return book.core.procedure.overpaid(
            kept[0], test.evidence, test.bar or 0.0, test.decision_level or 0.0
        )
    if change := is_refunded(book, *kept) - is_refunded(book, test.evidence, test.rejected):
        team = book.team(test.team)
        team.stakes = max(team.stakes + change * test.stake, 0.0)
    return False
