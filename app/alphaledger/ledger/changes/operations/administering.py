"""Calls on a stream as a whole: closing batches and datasets, caps, overdue tests, archiving."""

from dataclasses import dataclass, replace

from sqlalchemy import select

from alphaledger.core import lifecycle
from alphaledger.core.steps import EndStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Operation
from alphaledger.ledger.changes.operations.ending import ChangedTest
from alphaledger.ledger.reads.queries import is_overdue
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord, TeamRecord


@dataclass
class CloseBatch(Operation[BatchRecord]):
    label: str
    team: str | None = None

    def apply(self, book: Book) -> BatchRecord:
        team = self.caller.require_team(self.team)
        return entries.close_batch(book, team, self.label)


@dataclass
class CloseDataset(Operation[DatasetRecord]):
    name: str

    def apply(self, book: Book) -> DatasetRecord:
        self.caller.require("admin")
        return entries.close_dataset(book, self.name)


@dataclass
class Archive(Operation[None]):
    def apply(self, book: Book) -> None:
        self.caller.require("admin")
        entries.archive(book)


@dataclass
class CapTeam(Operation[TeamRecord]):
    """Replace a team's own caps. None lifts one."""

    team: str
    max_running: int | None
    max_starts_per_day: int | None

    def apply(self, book: Book) -> TeamRecord:
        self.caller.require("admin")
        caps = (self.max_running, self.max_starts_per_day)
        entries.cap(book, self.team, *caps)
        return replace(book.team(self.team))  # The cached row moves on with later calls.


@dataclass
class CapByDefault(Operation[None]):
    """Replace the caps of teams that have none of their own."""

    max_running: int | None
    max_starts_per_day: int | None

    def apply(self, book: Book) -> None:
        self.caller.require("admin")
        caps = (self.max_running, self.max_starts_per_day)
        entries.cap_by_default(book, *caps)


@dataclass
class AbandonOverdue(Operation[list[ChangedTest]]):
    def apply(self, book: Book) -> list[ChangedTest]:
        self.caller.require("admin")
        assert book.connection is not None
        query = select(tables.tests.c.number).where(is_overdue(book.stream.id, book.now))
        found = book.numbered(sorted(book.connection.scalars(query)))
        # An earlier call in this transaction may have ended one.
        overdue = [test for test in found if test.status == "running"]
        for test in overdue:
            lifecycle.take(book, test, EndStep(0, test.number, reason="overdue"))
        return [ChangedTest(test, book.stream) for test in overdue]
