"""Decisions that come later than a test's finish: for a whole batch, or while a window is open.

The core says what has changed. A change to a test's decision, or to whether that is final, is an
event. A level that merely rises changes only the row: it follows from the events before it.
"""

from functools import partial
from typing import Any

from alphaledger.core.decisions import Decision
from alphaledger.ledger.changes.entries import row_updates
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.storage.records import TestRecord


def await_decision(book: Book, test: TestRecord) -> None:
    """Mark a test that has just started. Its start may have closed a batch, or a window."""
    test.final = False
    if not book.core.procedure.needs_batch:
        test.decision_level = test.threshold = test.alpha_t
    follow(book)


def follow(book: Book) -> None:
    """Enter the decisions that the latest event has brought."""
    _owe(book, book.core.decisions())
    book.settle()


def at_end(book: Book, test: TestRecord) -> dict[str, Any]:
    """Show how a test stands with its new outcome, and return that for its own event to hold.

    Other tests' decisions are owed, and the caller settles them once that event is entered.
    """
    changed = book.core.decisions()
    _owe(book, [decision for decision in changed if decision.index != test.number])
    for decision in changed:
        if decision.index == test.number:
            return _show(book, test, decision)
    row_updates.show_decision(test, None)
    row_updates.show_interval(book, test, None)
    return {"final": test.final}


def _owe(book: Book, changed: list[Decision]) -> None:
    tests = book.numbered([decision.index for decision in changed])
    for test, decision in zip(tests, changed, strict=True):
        if (test.rejected, test.final) != (decision.rejected, decision.final):
            book.owed.append(("decided", partial(_decide, book, test, decision)))
        else:
            test.decision_level, test.threshold = decision.decision_level, decision.threshold
            book.change(test)


def _decide(book: Book, test: TestRecord, decision: Decision) -> None:
    discovery = bool(decision.rejected and not test.rejected)
    row_updates.count(book, test, -1)
    facts = _show(book, test, decision)
    row_updates.count(book, test, +1)
    book.append("decided", None, {**facts, "index": test.number, "discovery": discovery or None})
    book.change(test)


def _show(book: Book, test: TestRecord, decision: Decision) -> dict[str, Any]:
    test.decision_level = book.fact("decision_level", decision.decision_level)
    test.threshold, test.final = book.fact("threshold", decision.threshold), decision.final
    interval = row_updates.show_interval(book, test, row_updates.judged_again(book, test))
    row_updates.show_decision(test, decision.rejected)
    return {
        "rejected": test.rejected,
        "decision_level": test.decision_level,
        "threshold": test.threshold,
        "final": test.final,
        "interval": interval,
    }
