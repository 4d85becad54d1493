"""What a request works with: the ledger, the queue for its changes, and who is calling."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection

from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service.commit_queue import CommitQueue


@dataclass(slots=True)
class Context:
    ledger: Ledger
    commits: CommitQueue
    caller: Caller

    @contextmanager
    def reading(self, name: str) -> Iterator[tuple[Connection, queries.Standing]]:
        with self.ledger.database.read() as connection:
            yield connection, queries.find_stream(connection, self.caller, name)

    def stream(self, name: str) -> queries.Standing:
        with self.reading(name) as (_, stream):
            return stream

    def test(self, id: str) -> tuple[queries.Standing, TestRecord]:
        with self.ledger.database.read() as connection:
            return queries.find_test(connection, self.caller, id)
