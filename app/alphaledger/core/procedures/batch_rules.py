"""Benjamini and Hochberg's step-up rule, run on one batch after another."""

import math
from bisect import bisect_right
from typing import Any, ClassVar

from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.options import LAMBDA
from alphaledger.core.procedures import assumptions as needs
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import Evidence, Settings
from alphaledger.core.procedures.batching import Batching
from alphaledger.core.procedures.claims import Claim, under_dependence

# A p-value typed as a decimal may miss its threshold, such as 3 · 0.05 / 15, by rounding alone.
_TIE = 1 + 1e-15


def _step_up(ranked: list[float], step: float) -> int:
    """The largest k for which at least k of the p-values are at most k · step."""
    count = len(ranked) if step > 0 else 0
    while (passing := bisect_right(ranked, count * step * _TIE)) < count:
        count = passing
    return count


class BatchPrds(Batching):
    """Batch b has n tests, and earlier batches made D discoveries. Its level is

    A_b = B_b · (n + D) / n,   with B_b = α · γ_b

    Its discoveries are its k smallest p-values, for the largest k at which they are all at most
    k · A_b / M, with M = n. γ and the horizon count batches.
    """

    name = "batch-prds"
    summary = "Decides each batch together, and allows positive dependence within it."
    source = "Zrnic, Jiang, Ramdas and Jordan, The Power of Batching"
    references: ClassVar[tuple[str, ...]] = (references.BATCHING,)
    claims: ClassVar[tuple[Claim, ...]] = (
        under_dependence("FDR", needs.INDEPENDENT_BATCHES, needs.POSITIVE_IN_BATCHES).needing(
            needs.PLANNED_BATCHES
        ),
    )
    defaults = {GAMMA: "power"}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.allotted = 0.0  # α · (γ_1 + … + γ_b)

    def budget(self) -> float:
        """B_b."""
        return self.alpha * self.gamma[self.decided]

    def divisor(self, ranked: list[float]) -> float:
        """M."""
        return len(ranked)

    def spent(self) -> float:
        return self.allotted

    def decide(self, ranked: list[float]) -> tuple[float, float, int]:
        self.allotted += self.alpha * self.gamma[self.decided]
        level = self.budget() * (1 + self.discoveries / len(ranked))
        step = level / self.divisor(ranked)
        if found := _step_up(ranked, step):
            return level, max(found * step, ranked[found - 1]), found
        return level, step, 0

    def wealth_and_fdp(self) -> tuple[float, float]:
        spent = self.spent()
        return max(remainder(self.alpha, spent), 0.0), spent


class BatchBy(BatchPrds):
    """batch-prds with M = n · (1 + 1/2 + … + 1/n)."""

    name = "batch-by"
    summary = "Decides each batch together, and allows any dependence within it."
    source = "alphaledger's own: batch-prds with Benjamini and Yekutieli's correction"
    references = (references.BATCHING, references.BENJAMINI_YEKUTIELI)
    standing_caveat = "This procedure is not published; it joins two arguments that are."
    claims = (
        under_dependence("FDR", needs.INDEPENDENT_BATCHES)
        .needing(needs.PLANNED_BATCHES)
        .with_ours("The rule is ours.", published=False),
    )

    def divisor(self, ranked: list[float]) -> float:
        return len(ranked) * math.fsum([1 / k for k in range(1, len(ranked) + 1)])


class BatchBh(BatchPrds):
    """batch-prds, but a batch also gets what earlier ones turn out not to have needed:

    B_b = max(0, α · (γ_1 + … + γ_b) - Σ over s < b of A_s · Q_s / (Q_s + D - R_s))

    Batch s made R_s discoveries, and would have made Q_s with its largest p-value set to 0.
    """

    name = "batch-bh"
    summary = "Decides each batch together by Benjamini and Hochberg's rule. Needs independence."
    claims = (under_dependence("FDR", needs.INDEPENDENT).needing(needs.PLANNED_BATCHES),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # Σ A_s · Q_s by Q_s - R_s. That has few values, so the cost does not grow with the stream.
        self._owed: dict[int, float] = {}

    def spent(self) -> float:
        return math.fsum([owed / (gap + self.discoveries) for gap, owed in self._owed.items()])

    def budget(self) -> float:
        return max(self.allotted - self.spent(), 0.0)

    def is_charged(self, ranked: list[float]) -> bool:
        return True

    def decide(self, ranked: list[float]) -> tuple[float, float, int]:
        level, threshold, found = super().decide(ranked)
        if level and self.is_charged(ranked):
            at_best = [0.0, *ranked[:-1]]
            most = max(_step_up(at_best, level / self.divisor(at_best)), 1)
            self._owed[most - found] = self._owed.get(most - found, 0.0) + level * most
        return level, threshold, found

    def overpaid(
        self, original: Evidence, corrected: Evidence, level: float, batch_level: float = 0.0
    ) -> bool:
        """A p-value that fell short may have kept Q_s low, and so left more to later batches."""
        was = math.inf if original is None else original
        fell = corrected is not None and corrected < was and corrected <= batch_level
        return (fell and was > level) or super().overpaid(original, corrected, level)

    def records(self) -> Any:
        return [super().records(), list(self._owed.items())]

    def restore_records(self, records: Any) -> None:
        queue, owed = records
        super().restore_records(queue)
        self._owed = dict(owed)


class BatchStoreyBh(BatchBh):
    """batch-bh with M = (1 + the number of p > λ) / (1 - λ).

    A batch with no p > λ is left out of the sum in B_b, so it costs nothing.
    """

    name = "batch-storey-bh"
    summary = "batch-bh that estimates the share of nulls. Finds more when real effects are common."
    defaults = {LAMBDA: 0.5, GAMMA: "power"}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.lambda_: float = settings["lambda"]

    def divisor(self, ranked: list[float]) -> float:
        return (1 + len(ranked) - bisect_right(ranked, self.lambda_)) / (1 - self.lambda_)

    def is_charged(self, ranked: list[float]) -> bool:
        return ranked[-1] > self.lambda_

    def overpaid(
        self, original: Evidence, corrected: Evidence, level: float, batch_level: float = 0.0
    ) -> bool:
        """A p-value of at most λ raised its batch's threshold. One above λ lowered its charge."""
        was, now = (p is not None and p <= self.lambda_ for p in (original, corrected))
        return was != now or super().overpaid(original, corrected, level, batch_level)
