"""Which wealth paid for a level that has been issued.

It looks back only over the tests just before, so its cost does not grow with the stream. What
those cannot account for is one part, `older`. The issued level is a fact: the parts divide
it, and never replace it.
"""

import math
from typing import NamedTuple

from alphaledger.core.budget.level_parts import Lookback, Part
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Settings


class Attribution(NamedTuple):
    """The parts, largest first, add up to the level. `cap` is the limit that it met, if any."""

    rule: str
    parts: list[Part]
    cap: float | None


def attribute(settings: Settings, lookback: Lookback) -> Attribution:
    subject = lookback.subject
    procedure = PROCEDURES[settings["procedure"]](settings)
    rule, offers = procedure.offers(lookback)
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
    cap = procedure.cap
    parts.sort(key=lambda part: -part.amount)
    return Attribution(rule, parts, cap if subject.level >= cap else None)
