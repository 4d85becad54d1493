"""What a test's row shows of its result, and the counts that follow from the rows."""

from alphaledger.core.inference.findings import Finding, judge, verdict
from alphaledger.core.inference.sequential import judge_look
from alphaledger.core.results import Result, parse_look, parse_result
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.records import TestRecord, parsed

Ends = list[float | None]


def count(book: Book, test: TestRecord, sign: int) -> None:
    """Add an ended test to the counts, or with -1 take it out before it changes."""
    head = book.head
    if test.status == "abandoned":
        head.abandoned += sign
        return
    head.finished += sign
    if test.rejected is None:
        head.undecided += sign
    elif test.rejected:
        head.discoveries += sign
        book.team(test.team).discoveries += sign
        head.wins += sign * (test.verdict == "win")
        head.losses += sign * (test.verdict == "loss")


def show_result(test: TestRecord, result: Result, estimate: float | None) -> None:
    test.result = None if result.kind == "given" else events.canonical(result.as_dict())
    test.estimate, test.standard_error, test.n = estimate, result.standard_error, result.units


def show_decision(test: TestRecord, rejected: bool | None) -> None:
    """The row has its interval already. Totals with none are not those that made the discovery."""
    stale = test.looks and test.result and test.interval is None
    test.rejected = rejected
    test.verdict = verdict(rejected, None if stale else test.estimate, test.design)


def show_interval(book: Book, test: TestRecord, finding: Finding | None) -> Ends | None:
    """Returns the interval for the event to hold."""
    computed = None if finding is None or finding.interval is None else list(finding.interval)
    interval = book.fact("interval", computed)
    test.interval_low, test.interval_high = interval or (None, None)
    return interval


def evidence_of(book: Book, finding: Finding) -> tuple[float | None, float | None]:
    return book.fact("p_value", finding.p_value), book.fact("e_value", finding.e_value)


def judged_again(book: Book, test: TestRecord) -> Finding | None:
    """The finding of a test's summaries at its present threshold, if it has both."""
    given, evidence = parsed(test.result), book.core.procedure.evidence.name
    if given is None or test.bar is None:
        return None
    if test.planned_n is None:
        return judge(parse_result(given), test.design, test.bar, evidence)
    return judge_look(
        parse_look(given),
        test.design,
        test.alpha_t,
        evidence,
        previous_p=test.sequential_p_value,
        threshold=test.bar,
    ).finding
