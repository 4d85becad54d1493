"""Checking a ledger from its first event: the chain, each level and decision, and the invariant.

Each event's inputs are entered again into a book that is never written, which must make the very
same event.
"""

import json
import math
from collections.abc import Callable, Collection
from typing import Any

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.stream import StartedTest, Stream
from alphaledger.ledger.changes import replay_events
from alphaledger.ledger.changes.book import TOLERANCE, Book
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.storage import events, statements, tables
from alphaledger.ledger.storage.records import Head

_HELD = 1000  # Events, before the book lets go of the rows that are settled.

Event = dict[str, Any]
# Told the work done, and the work in all, or 0 if that is not known.
Progress = Callable[[int, int], None]


class LedgerWrong(Exception):
    """The first event that is wrong, or None if the fault lies in no one event."""

    def __init__(self, seq: int | None, complaint: str) -> None:
        super().__init__(complaint if seq is None else f"Event {seq} is wrong: {complaint}")
        self.seq = seq


class _CheckingStream(Stream):
    """A replay takes each level as issued. This one also holds it against the formula."""

    def start(self, **arguments: Any) -> StartedTest:
        test = super().start(**arguments)
        _expect(
            math.isclose(test.alpha_t, test.computed, rel_tol=TOLERANCE, abs_tol=1e-300),
            f"test {test.index} was given the level {test.alpha_t!r}, not {test.computed!r}.",
        )
        # Only a start adds a stake, so the invariant holds throughout if it holds after each.
        slack = TOLERANCE * max(self.discoveries, 1)
        _expect(test.wealth >= -slack, f"the stakes exceed the wealth by {-test.wealth:g}.")
        return test


class Audit:
    """Takes events in order. `receipts` maps each hash asked for to its event, once seen.

    Of the ended tests, only those in `corrected` are kept, so it must name all that the ledger
    corrects.
    """

    book: Book  # From the first event on.

    def __init__(self, receipts: Collection[str] = (), corrected: Collection[int] = ()) -> None:
        self.seq, self.hash = 0, events.GENESIS
        self.receipts: dict[str, Event | None] = dict.fromkeys(receipts)
        self.creation: dict[str, Any] = {}
        self._corrected = corrected

    @property
    def stream(self) -> Stream:
        return self.book.core

    def take(self, event: Event) -> None:
        seq = self.seq + 1
        try:
            content = {name: value for name, value in event.items() if name != "hash"}
            _expect(event["seq"] == seq, f"in its place stands an event numbered {event['seq']!r}.")
            digest = events.chain(self.hash, canonical(content))
            _expect(digest == event["hash"], "its hash does not match its content and the chain.")
            _expect((event["type"] == "created") == (seq == 1), "only the first may be 'created'.")
            if seq == 1:
                self._open(event)
            replay_events.reenter(self.book, event)
            if self.book.head.hash != digest:
                raise AlphaledgerError(self._difference(event["data"]))
        except AlphaledgerError as refusal:
            raise LedgerWrong(seq, refusal.detail) from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise LedgerWrong(seq, f"it is malformed ({error!r}).") from None
        except RecursionError:
            raise LedgerWrong(seq, "it is nested too deeply.") from None
        self.seq, self.hash = seq, digest
        if digest in self.receipts:
            self.receipts[digest] = event
        if self.book.unwritten >= _HELD and not self.book.pending:
            self._flush_settled_rows()

    def _open(self, created: Event) -> None:
        self.creation, record = created["data"], replay_events.stream_record(created)
        self.book = Book(None, Head(record.id), State(record, _CheckingStream(**record.settings)))
        self.book.keep = self._corrected.__contains__

    def _flush_settled_rows(self) -> list[statements.RowsToWrite]:
        return self.book.take_unwritten()

    def _difference(self, stored: dict[str, Any]) -> str:
        [entered] = (c.records for c in self.book.take_unwritten() if c.table is tables.events)
        true = json.loads(list(entered)[-1].body)["data"]
        for name in sorted({*true, *stored}):
            if repr(true.get(name)) != repr(stored.get(name)):
                return f"its {name} should be {true.get(name)!r}, not {stored.get(name)!r}."
        return "its inputs would make another event."

    def finish(self, seq: object, digest: object) -> None:
        """Check that the ledger ends at this head, and held every receipt."""
        if seq != self.seq or not self.seq:
            raise LedgerWrong(self.seq + 1, f"the head is at {seq!r}, but the ledger ends here.")
        if digest != self.hash:
            raise LedgerWrong(self.seq, "its hash is not the head's.")
        try:
            replay_events.check_complete(self.book)
        except AlphaledgerError as refusal:
            raise LedgerWrong(self.seq, refusal.detail) from None
        for receipt, event in self.receipts.items():
            if event is None:
                raise LedgerWrong(None, f"No event has the receipt {receipt!r}.")


def _expect(holds: bool, complaint: str) -> None:
    if not holds:
        raise AlphaledgerError(complaint)


def _members_once(members: list[tuple[str, Any]]) -> Event:
    if len(found := dict(members)) < len(members):  # Readers would differ on which one counts.
        raise ValueError("repeated member")
    return found


def parse_event(line: str, seq: int) -> Event:
    try:
        event = json.loads(line, object_pairs_hook=_members_once)
    except (ValueError, RecursionError):
        event = None
    if not isinstance(event, dict):
        raise LedgerWrong(seq, "it is not one JSON object. Is this a file from /ledger?")
    return event


def tests_corrected_in(text: str) -> set[int]:
    """The test that this event corrects, if it does. The audit finds what is malformed."""
    if "corrected" in text:
        try:
            event = json.loads(text)
            return {event["data"]["index"]} if event["type"] == "corrected" else set()
        except (LookupError, TypeError, ValueError, RecursionError):
            pass
    return set()
