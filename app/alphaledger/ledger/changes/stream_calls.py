"""Calls on one stream that share a transaction. Each succeeds, or is refused, by itself."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from alphaledger.core.errors import AlphaledgerError
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations import Operation
from alphaledger.ledger.storage import deadlines


class RefusedAfterWriting(Exception):
    """A call was refused after it had made entries, so its transaction must be undone."""


class Group:
    """A call that is no longer `awaited` when its turn comes is not made."""

    def __init__(
        self,
        calls: Sequence[Operation[Any]],
        awaited: Callable[[Operation[Any]], bool] = lambda call: True,
    ) -> None:
        self.calls, self._awaited = calls, awaited
        self._refused: dict[int, AlphaledgerError] = {}
        self.keys = {key for call in calls for key in call.keys()}  # noqa: SIM118
        self.numbers = {number for call in calls for number in call.numbers()}

    def singly(self) -> Iterator["Group"]:
        return (Group([call], self._awaited) for call in self.calls)

    def apply(self, book: Book, tokens: Tokens) -> list[Any]:
        """Each result or refusal. After RefusedAfterWriting, apply the group to a new book."""
        book.fetch(self.keys, self.numbers)
        return [self._attempt(book, tokens, position) for position in range(len(self.calls))]

    def _attempt(self, book: Book, tokens: Tokens, position: int) -> Any:
        call, before = self.calls[position], book.head.seq
        if position in self._refused:
            return self._refused[position]
        if not self._awaited(call):
            return deadlines.too_late()
        try:
            assert book.connection is not None
            tokens.confirm(book.connection, call.caller)  # It may have waited long for the lock.
            book.by = call.caller.token_id
            return call.apply(book)
        except AlphaledgerError as refusal:
            if book.head.seq == before:
                return refusal
            self._refused[position] = refusal
            raise RefusedAfterWriting from None
