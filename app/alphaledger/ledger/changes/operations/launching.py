"""Starting several tests at once, all or none, perhaps as a batch that closes with them."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from alphaledger.core.errors import InvalidInput, KeyReused
from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.limits import MAX_BULK, check_text
from alphaledger.core.steps import StartStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Bulk, Operation
from alphaledger.ledger.changes.operations.starting import Started, StartTest


@dataclass
class Launch(Operation[list[Started]]):
    """With a `shared_key` of K, the tests that have no key get K#0, K#1 and so on."""

    steps: Sequence[StartStep]
    shared_key: str | None = None
    close_batch: bool = False

    def __post_init__(self) -> None:
        steps: dict[tuple[str, str], StartStep] = {}
        for item, step in enumerate(self.steps):
            if step.key is None and self.shared_key is not None:
                step = step._replace(key=check_text(f"{self.shared_key}#{item}", "key"))
            if step.key is None or (step.team, step.key) in steps:
                raise InvalidInput(
                    f"tests[{item}] needs a key of its own, so that a retry is safe. Give each "
                    "test a different key, or send an Idempotency-Key header.",
                    item=item,
                )
            steps[step.team, step.key] = step
        self.steps = list(steps.values())
        if self.close_batch:
            label = _label(self.steps)
            self.steps = [step._replace(batch=label, own_batch=True) for step in self.steps]

    def keys(self) -> Iterable[str]:
        return (str(step.key) for step in self.steps)

    def apply(self, book: Book) -> list[Started]:
        caller, first = self.caller, self.steps[0]
        earlier = sum((step.team, step.key) in book.keyed for step in self.steps)
        whole = earlier == len(self.steps)
        if all(caller.owns(step.team) for step in self.steps):  # Else a start says which is not.
            self._check_shared_key(book, whole)
            if self.close_batch and earlier:
                batch = book.batch((first.team, str(first.batch)))
                if not whole or (batch and batch.size != earlier):
                    raise _another_list("A key here has started a test")
            elif self.close_batch:
                self._check_new_batch(book)
        started = Bulk(caller, [StartTest(caller, step) for step in self.steps]).apply(book)
        if self.close_batch:
            entries.close_batch(book, first.team, str(first.batch))
        return started

    def _check_shared_key(self, book: Book, whole: bool) -> None:
        """A key that has been used stands for that very list: not a longer or a shorter one."""
        if self.shared_key is None:
            return
        possible = [f"{self.shared_key}#{item}" for item in range(MAX_BULK)]
        book.fetch(possible, ())
        teams, keys = {step.team for step in self.steps}, set(possible)
        used = {(team, key) for team, key in book.keyed if key in keys and team in teams}
        named = {(step.team, step.key) for step in self.steps}
        if used and not (whole and used <= named):
            raise _another_list(f"The Idempotency-Key {self.shared_key!r} has started tests")

    def _check_new_batch(self, book: Book) -> None:
        first = self.steps[0]
        batch = book.batch((first.team, str(first.batch)))
        if batch and batch.closed_after is None:
            raise InvalidInput(
                f"close_batch makes a batch of these tests alone, but batch {batch.label!r} has "
                "others. Use a new label, or leave it out.",
                field="batch",
            )


def _another_list(what: str) -> KeyReused:
    return KeyReused(
        f"{what} as part of another list. Repeat that call exactly, or give new tests new keys.",
        field="key",
    )


def _label(steps: Sequence[StartStep]) -> str:
    """The label that the tests give. Else it follows from their keys, and so is a retry's too."""
    labels = {step.batch for step in steps if step.batch is not None}
    if len(labels) > 1 or len({step.team for step in steps}) > 1:
        raise InvalidInput(
            "close_batch makes one batch, which has one label and belongs to one team. Send a "
            "call for each batch, or give tests of several teams a dataset.",
            field="close_batch",
        )
    if any(step.dataset is not None for step in steps):
        raise InvalidInput(
            "close_batch makes a batch, and a test has a batch or a dataset. Leave one out.",
            field="close_batch",
        )
    keys = canonical(sorted(str(step.key) for step in steps))
    return labels.pop() if labels else f"launch-{hashlib.sha256(keys.encode()).hexdigest()[:16]}"
