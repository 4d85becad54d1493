"""How large an experiment must be for each of its variants to have the wanted power.

Each variant is compared with the control by a one-sided test with a planned end, at its own level.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from alphaledger.core.inference.sequential import PLANNED_END
from alphaledger.core.limits import MAX_VARIANTS
from alphaledger.core.notices import Notice
from alphaledger.core.options import Option
from alphaledger.core.planning.power import SequentialPower
from alphaledger.core.planning.request import Question, as_in_a_question, checked, invalid
from alphaledger.core.planning.sizing import (
    PlanningAnswer,
    answer_field,
    checked_level,
    days_for,
    question_warnings,
    size_needed,
    size_warnings,
)

VARIANTS = Option("variants", "The arms beside the control.", "integer", ge=1, le=MAX_VARIANTS)
SPLIT = Option(
    "split", "Each arm's share of the units, the control's first.", "numbers", gt=0, le=1e9
)
_MOST_UNEVEN = 1000  # One arm's share over another's.


@dataclass(frozen=True)
class ExperimentQuestion:
    """Give the primary metric and an effect to get an experiment's size and days.

    Args:
        variants: How many arms there are beside the control.
        metric, baseline, sd, effect, lift, power, weight: As in a `Question`.
        split: Each arm's share of the units, the control's first. Equal by default.
        daily_traffic: The new units a day, in all arms together.
        days: The days that it may run, to learn the power that those give.
    """

    variants: int = field(default=1, metadata={"help": VARIANTS.meaning})
    metric: Literal["proportion", "mean"] = as_in_a_question("metric")
    baseline: float | None = as_in_a_question("baseline")
    sd: float | None = as_in_a_question("sd")
    effect: float | None = as_in_a_question("effect")
    lift: float | None = as_in_a_question("lift")
    power: float = as_in_a_question("power")
    split: Sequence[float] | None = None
    daily_traffic: float | None = as_in_a_question("daily_traffic")
    days: int | None = as_in_a_question("days")
    weight: float | None = as_in_a_question("weight")

    @property
    def comparison(self) -> Question:
        """The same question about one variant and the control, but for their split."""
        shared = {n: value for n, value in vars(self).items() if n not in ("variants", "split")}
        return Question(**shared, sides=1, planned_end=True)


@dataclass(frozen=True)
class VariantSizing:
    """One variant: its level, its units, and its power with those, or with the days given."""

    alpha_t: float
    n: int
    power: float


@dataclass(frozen=True)
class ExperimentSizing(PlanningAnswer):
    """The answer to an `ExperimentQuestion`. The variant that needs most sets the size."""

    effect: float = field(metadata={"help": "The effect planned for, as an absolute difference."})
    n_per_arm: int = field(metadata={"help": "The units in the control, as a start takes them."})
    n_total: int = field(metadata={"help": "The units in all arms together."})
    variants: list[VariantSizing] = field(hash=False)
    days: int | None = answer_field("The days that those units take at the daily traffic.")
    achieved_power: float | None = answer_field("The weakest variant's power with the days given.")
    warnings: list[Notice] = field(default_factory=list, hash=False)


def size_experiment(levels: Sequence[float], question: ExperimentQuestion) -> ExperimentSizing:
    """Answer the question for variants that get these levels, in their order.

    >>> question = ExperimentQuestion(2, baseline=0.1, lift=0.1, daily_traffic=6000)
    >>> size_experiment([0.002, 0.0015], question).days
    14
    """
    levels = [checked_level(level) for level in levels]
    pair = checked(question.comparison, max(levels))
    effect = pair.difference
    assert effect is not None  # A planned end cannot be planned without one.
    ratios = _ratios_to_control(question.split, len(levels))
    tests = [
        SequentialPower(level, replace(pair, split=ratio / (1 + ratio)), PLANNED_END)
        for level, ratio in zip(levels, ratios, strict=True)
    ]
    # A test's size is the mean of its two arms, so it is the control's units times this.
    scales = [(1 + ratio) / 2 for ratio in ratios]
    needs = (size_needed(test, effect) / scale for test, scale in zip(tests, scales, strict=True))
    control = math.ceil(max(needs))
    available = None if pair.size is None else 2 * pair.size / (1 + sum(ratios))
    variants = [
        VariantSizing(
            test.level,
            math.ceil(control * ratio),
            test.power(effect, (available or control) * scale),
        )
        for test, ratio, scale in zip(tests, ratios, scales, strict=True)
    ]
    total = control + sum(variant.n for variant in variants)
    warnings = [warning for test in tests for warning in question_warnings(test.question)]
    warnings += size_warnings(pair, min(control, *(variant.n for variant in variants)))
    return ExperimentSizing(
        effect=effect,
        n_per_arm=control,
        n_total=total,
        variants=variants,
        days=days_for(total, pair),
        achieved_power=available and min(variant.power for variant in variants),
        warnings=list(dict.fromkeys(warnings)),
    )


def _ratios_to_control(split: Sequence[float] | None, variants: int) -> list[float]:
    if split is None:
        return [1.0] * variants
    shares = SPLIT.check(split)
    if len(shares) != variants + 1:
        raise invalid("split", f"needs {variants + 1} shares: the control's, then each variant's")
    if max(shares) > _MOST_UNEVEN * min(shares):
        raise invalid("split", f"has a share over {_MOST_UNEVEN:,} times another. Use one unit")
    control, *others = shares
    return [share / control for share in others]
