"""Calls on a test that has started: finishing or abandoning it, looks, and corrections."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

from alphaledger.core import lifecycle
from alphaledger.core.errors import AlreadyEnded
from alphaledger.core.lifecycle import corrections, endings, looks
from alphaledger.core.lifecycle.state import as_given
from alphaledger.core.results import parse_result
from alphaledger.core.steps import CorrectStep, EndStep
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Operation
from alphaledger.ledger.storage.records import StreamRecord, TestRecord, no_test


class ChangedTest(NamedTuple):
    test: TestRecord
    stream: StreamRecord


@dataclass
class ChangeTest(Operation[ChangedTest]):
    """Finish, abandon, look at or correct a test, as the step says, unless that is a retry."""

    step: lifecycle.TestStep

    def numbers(self) -> Iterable[int]:
        return (self.step.number,)

    def apply(self, book: Book) -> ChangedTest:
        if not self.caller.sees(book.stream.name):
            raise no_test()
        test, step = book.test(self.step.number), self.step
        self.caller.require_team(test.team)
        if not _is_retry(book, test, step):
            lifecycle.take(book, test, step)
        # A later look or correction in this commit must not show in this one's answer. But a finish
        # in a bulk call shows the decision that the last of them brings to its batch.
        return ChangedTest(test if isinstance(step, EndStep) else copy(test), book.stream)


def _is_retry(book: Book, test: TestRecord, step: lifecycle.TestStep) -> bool:
    """It refuses a step that is no retry, and that the test is past taking."""
    if isinstance(step, EndStep):
        return _is_retried_end(book, test, step)
    if isinstance(step, CorrectStep):
        return corrections.is_retry(test, step)
    if not (is_retry := looks.is_retry(book, test, step)) and test.status != "running":
        raise _already_ended(test)
    return is_retry


def _is_retried_end(book: Book, test: TestRecord, step: EndStep) -> bool:
    if test.status == "running":
        if test.takes_looks and step.result():  # Only a history may give it a ready p-value.
            raise endings.must_end_by_look_error(test)
        return False
    given = parse_result(step.result()).as_dict() if step.result() else {}
    # The call may be a retry that a correction has overtaken.
    known = [test.outcome(), *(made["previous"] for made in test.corrections_made[:1])]
    if test.status != "abstained" and given in map(as_given, known):
        return True
    if step.p_value is not None or step.e_value is not None:
        book.core.evidence(step.p_value, step.e_value)
    raise _already_ended(test)


def _already_ended(test: TestRecord) -> AlreadyEnded:
    if test.status == "abstained":
        return AlreadyEnded(f"The stream abstained from test {test.number}: it has no outcome.")
    evidence = test.evidence if test.given_p_value is None else test.given_p_value
    how = "was abandoned" if evidence is None else f"finished with {evidence!r}"
    return AlreadyEnded(
        f"Test {test.number} {how}. If that was a mistake, correct it, with a reason. To test "
        "again, start a new test."
    )
