"""What every call has, and how several are made as one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from alphaledger.core.errors import AlphaledgerError, AlreadyEnded
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.book import Book

T = TypeVar("T")


@dataclass
class Operation(ABC, Generic[T]):
    """`keys` and `numbers` name the tests that `apply` needs, so many calls can share a query."""

    caller: Caller

    def keys(self) -> Iterable[str]:
        return ()

    def numbers(self) -> Iterable[int]:
        return ()

    @abstractmethod
    def apply(self, book: Book) -> T: ...


@dataclass
class Bulk(Operation[list[T]]):
    """Several calls, all or nothing."""

    calls: Sequence[Operation[T]]

    def keys(self) -> Iterable[str]:
        return (key for call in self.calls for key in call.keys())  # noqa: SIM118

    def numbers(self) -> Iterable[int]:
        return (number for call in self.calls for number in call.numbers())

    def apply(self, book: Book) -> list[T]:
        results: list[T] = []
        try:
            for call in self.calls:
                results.append(call.apply(book))
        except AlphaledgerError as error:
            item = len(results)
            raise self._in_context(error, item).at(f"tests[{item}]", item=item) from None
        return results

    def _in_context(self, error: AlphaledgerError, item: int) -> AlphaledgerError:
        """An earlier item may have ended the test. That is undone too, so say it another way."""
        if isinstance(error, AlreadyEnded):
            earlier = {n for call in self.calls[:item] for n in call.numbers()}
            for number in earlier.intersection(self.calls[item].numbers()):
                return AlreadyEnded(
                    f"Test {number} has ended by this point of the list. Nothing was recorded: "
                    "send the list again without the test's items from here on.",
                    **error.extra,
                )
        return error
