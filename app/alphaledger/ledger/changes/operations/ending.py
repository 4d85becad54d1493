"""Calls on a test that has started: finishing or abandoning it, looks, and corrections."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from alphaledger.core.errors import AlreadyEnded
from alphaledger.core.results import parse_look, parse_result
from alphaledger.core.steps import CorrectStep, EndStep, LookStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.changes.entries.outcomes import is_sequential
from alphaledger.ledger.changes.operations.calls import Call
from alphaledger.ledger.storage.records import TestRecord, as_given, no_test

S = TypeVar("S", EndStep, LookStep, CorrectStep)


class Ended(NamedTuple):
    test: TestRecord
    stream: str


@dataclass
class _OnTest(Call[Ended], Generic[S]):
    step: S

    def numbers(self) -> Iterable[int]:
        return (self.step.number,)

    def apply(self, book: Book) -> Ended:
        if not self.caller.sees(book.stream.name):
            raise no_test()
        test = book.test(self.step.number)
        self.caller.acting_for(test.team)
        return Ended(self._change(book, test), book.stream.name)

    @abstractmethod
    def _change(self, book: Book, test: TestRecord) -> TestRecord:
        """Return the test to answer with."""


class End(_OnTest[EndStep]):
    """Finish a test, or abandon it if the step has no result."""

    def _change(self, book: Book, test: TestRecord) -> TestRecord:
        step = self.step
        if test.status == "running":
            if test.planned_n is not None and step.result():
                raise is_sequential(test)
            entries.end(book, test, step, self.caller.token_id)
            return test
        given = parse_result(step.result()).as_dict() if step.result() else {}
        # The call may be a retry that a correction has overtaken.
        known = [test.outcome(), *(made["previous"] for made in test.corrections_made[:1])]
        if test.status == "abstained" or given not in map(as_given, known):
            if step.p_value is not None or step.e_value is not None:
                book.core.evidence(step.p_value, step.e_value)
            raise _already_ended(test)
        return test


class Look(_OnTest[LookStep]):
    def _change(self, book: Book, test: TestRecord) -> TestRecord:
        totals = parse_look(self.step.result())
        units, given = totals.units or 0, totals.as_dict()
        if test.status != "running" or units < (test.n or 0):
            # An old look cannot be made final, so that is no retry unless the test has finished.
            done = test.status == "finished" or test.corrections or not self.step.final
            if done and any(look.totals == given for look in book.looks(test)):
                return copy(test)
            if test.status != "running":
                raise _already_ended(test)
        entries.look(book, test, self.step, self.caller.token_id)
        return copy(test)  # A later look in this commit must not show in this answer.


class Correct(_OnTest[CorrectStep]):
    def _change(self, book: Book, test: TestRecord) -> TestRecord:
        if not any(map(self._repeats, test.corrections_made)):
            entries.correct(book, test, self.step, self.caller.token_id)
        return copy(test)

    def _repeats(self, made: Mapping[str, Any]) -> bool:
        step, given = self.step, as_given(made)
        if step.n is None:
            given.pop("n", None)
        return (step.reason, step.withdraw, step.result()) == (
            made["reason"],
            made["withdraw"],
            given,
        )


def _already_ended(test: TestRecord) -> AlreadyEnded:
    if test.status == "abstained":
        return AlreadyEnded(f"The stream abstained from test {test.number}: it has no outcome.")
    how = "was abandoned" if test.evidence is None else f"finished with {test.evidence!r}"
    return AlreadyEnded(
        f"Test {test.number} {how}. If that was a mistake, correct it, with a reason. To test "
        "again, start a new test."
    )
