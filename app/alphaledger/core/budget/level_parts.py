"""Which wealth paid for a level that has been issued.

A procedure looks back only over the tests just before, so the cost does not grow with the stream.
What those cannot account for is one part, `older`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Source = Literal["start", "discovery", "discoveries", "refunds", "held-back", "wealth", "older"]


class PastTest(NamedTuple):
    """A test. `released` is its release position: None if it was in conflict with the subject."""

    number: int
    level: float
    stake: float
    wealth: float
    value: float | None = None
    rejected: bool = False
    released: int | None = None
    weight: float = 1.0


class Part(NamedTuple):
    """`number` is the discovery that earned it; for `wealth`, the latest that added to it."""

    source: Source
    amount: float
    number: int | None = None


# A procedure's rule in words, and what each source offered toward the subject's stake.
Offers = tuple[str, list[Part]]


@dataclass(frozen=True)
class Lookback:
    """The `subject`, whose level is to be explained, and the tests that lead up to it.

    `recent` are consecutive, and end just before it. `earlier` are some discoveries before those.
    `earlier` should hold the stream's first discoveries, and the latest one before `recent`.
    `weight_before` sums the weights of all tests before `recent`. Only a horizon needs it.
    """

    subject: PastTest
    recent: Sequence[PastTest]
    earlier: Sequence[PastTest] = ()
    weight_before: float = 0.0

    @property
    def begins_after(self) -> int:
        return self.subject.number - len(self.recent) - 1

    def discoveries(self) -> list[tuple[int, int]]:
        """The position and number of each released discovery, in the order of release."""
        found = (test for test in (*self.earlier, *self.recent) if test.rejected)
        return sorted((test.released, test.number) for test in found if test.released is not None)

    def latest_discovery(self) -> int | None:
        return max((number for _, number in self.discoveries()), default=None)


class Attribution(NamedTuple):
    """The parts, largest first, add up to the level. `cap` is the limit that it met, if any."""

    rule: str
    parts: list[Part]
    cap: float | None


def attribute(lookback: Lookback, explained: Offers, cap: float) -> Attribution:
    """Divide the issued level among what its procedure says was offered. The level is a fact."""
    subject, (rule, offers) = lookback.subject, explained
    offered = math.fsum(offer.amount for offer in offers)
    if lookback.begins_after and offered < subject.stake * (1 - 1e-9):
        offers.append(Part("older", subject.stake - offered))
    # A stake is the sum of its offers, unless a cap held it down.
    total = max(offered, subject.stake)
    parts = [
        offer._replace(amount=subject.level * (offer.amount / total))
        for offer in offers
        if offer.amount > 0 and subject.level > 0
    ]
    parts.sort(key=lambda part: -part.amount)
    return Attribution(rule, parts, cap if subject.level >= cap else None)
