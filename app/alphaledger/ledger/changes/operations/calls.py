"""What every call has, and how several are made as one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from alphaledger.core.errors import AlphaledgerError, AlreadyEnded
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.entries import Book

T = TypeVar("T")


@dataclass
class Call(ABC, Generic[T]):
    """`keys` and `numbers` name the tests that `apply` needs, so many calls can share a query."""

    caller: Caller

    def keys(self) -> Iterable[str]:
        return ()

    def numbers(self) -> Iterable[int]:
        return ()

    @abstractmethod
    def apply(self, book: Book) -> T: ...


@dataclass
class Bulk(Call[list[T]]):
    """Several calls, all or nothing."""

    calls: Sequence[Call[T]]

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
            number = next(iter(self.calls[len(results)].numbers()), None)
            earlier = {n for call in self.calls[: len(results)] for n in call.numbers()}
            if isinstance(error, AlreadyEnded) and number in earlier:
                error = AlreadyEnded(
                    f"Test {number} has ended by this point of the list. Nothing was recorded: "
                    "send the list again without the test's items from here on.",
                    **error.extra,
                )
            raise error.at(f"tests[{len(results)}]", item=len(results)) from None
        return results
