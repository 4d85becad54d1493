"""Ending a test: with a result, or with none."""

from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.findings import Finding, judge
from alphaledger.core.results import Result, parse_result
from alphaledger.core.steps import EndStep
from alphaledger.ledger.changes.entries import decisions, row_updates
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.storage.records import TestRecord

_SUMMARIES = slice(EndStep._fields.index("estimate"), None)
_NONE_GIVEN = EndStep(0, 0)[_SUMMARIES]


def preview(test: TestRecord, step: EndStep, evidence: str) -> Finding:
    """What finishing the test so would find. This changes nothing."""
    return judge(parse_result(step.result()), test.design, test.bar, evidence)


def is_sequential(test: TestRecord) -> InvalidInput:
    return InvalidInput(
        f"Test {test.number} has a planned_n, so it is sequential and ends by a look. Send its "
        "totals to /tests/{id}/looks, with final: true if they are the last.",
        field="planned_n",
    )


def end(book: Book, test: TestRecord, step: EndStep, by: str | None) -> None:
    if step[_SUMMARIES] != _NONE_GIVEN:
        _finish_with_estimate(book, test, step, by)
    elif step.p_value is not None or step.e_value is not None:
        rejected = book.core.finish(test.number, step.p_value, e_value=step.e_value)
        test.p_value, test.e_value = step.p_value, step.e_value
        finish(book, test, rejected, {"finished_at": step.finished_at}, by)
    else:
        book.core.abandon(test.number)
        test.status, test.reason = "abandoned", step.reason
        if test.looks:
            row_updates.show_result(test, Result(), None)
            row_updates.show_interval(book, test, None)
        facts = {"reason": step.reason, "finished_at": step.finished_at}
        if test.final is not None:
            facts |= decisions.at_end(book, test)
        _record(book, test, facts, by)


def _finish_with_estimate(book: Book, test: TestRecord, step: EndStep, by: str | None) -> None:
    result = parse_result(step.result())
    computed = result.kind != "given"
    if computed and test.planned_n is not None:
        raise is_sequential(test)
    finding = judge(result, test.design, test.bar, book.core.procedure.evidence.name)
    p_value, e_value = row_updates.evidence_of(book, finding)
    rejected = book.core.finish(test.number, p_value, e_value=e_value)
    test.p_value, test.e_value = p_value, e_value
    row_updates.show_result(test, result, book.fact("estimate", finding.estimate))
    facts: dict[str, Any] = {
        "result": result.as_dict() if computed else None,
        "estimate": test.estimate,
        "finished_at": step.finished_at,
    }
    if test.final is None:
        facts["interval"] = row_updates.show_interval(book, test, finding)
    finish(book, test, rejected, facts, by)


def finish(
    book: Book, test: TestRecord, rejected: bool | None, facts: dict[str, Any], by: str | None
) -> None:
    """Record a finish that the core has taken. The row has its result already."""
    test.status = "finished"
    if test.final is None:
        row_updates.show_decision(test, rejected)
    else:
        facts |= decisions.at_end(book, test)
    if is_refunded(book, test.evidence, test.rejected):
        team = book.team(test.team)
        team.stakes = max(team.stakes - test.stake, 0.0)
    facts["p_value"], facts["e_value"] = test.p_value, test.e_value
    facts["rejected"] = test.rejected
    _record(book, test, facts, by)


def is_refunded(book: Book, value: float | None, rejected: bool | None) -> bool:
    return value is not None and book.core.procedure.refunds(value, bool(rejected))


def _record(book: Book, test: TestRecord, facts: dict[str, Any], by: str | None) -> None:
    row_updates.count(book, test, +1)
    book.team(test.team).running -= 1
    facts["index"] = test.number
    test.decision_time, test.finished_at = book.head.started, facts["finished_at"] or book.now
    test.end_receipt, test.ended_by = book.append(test.status, by, facts), by
    book.change(test)
    if test.final is not None:
        test.end_seq = book.head.seq
        book.settle()
