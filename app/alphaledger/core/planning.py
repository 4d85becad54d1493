"""How large a test must be at its level, and what a test of a given size can detect.

The test is a z-test between two equal arms. For proportions its variance is pooled under the
null. For means the standard deviation is taken as known; a t-test needs about critical_z² / 4
more units in each arm. A one-sided test looks in the direction of the effect.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, field, fields
from typing import Literal

from scipy.special import ndtr, ndtri_exp

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Option

MAX_PER_ARM = 10**15  # Every whole number up to here is exact in JSON.
CONVENTIONAL_LEVEL = 0.05

_LEVEL = Option("level", "The test's level.", gt=0, lt=1)
_METRIC = Option("metric", "What the arms compare.", "choice", choices=("proportion", "mean"))
_BASELINE = Option("baseline", "The control arm's rate, for a proportion.", gt=0, lt=1)
_SD = Option("sd", "The standard deviation of one unit, for a mean.", ge=1e-100, le=1e100)
_EFFECT = Option(
    "effect", "The absolute difference to detect; negative for a fall.", ge=-1e100, le=1e100
)
_SIZE = Option("n_per_arm", "The units in each arm.", "integer", ge=1, le=MAX_PER_ARM)
_POWER = Option("power", "The wanted chance of detecting the effect.", gt=0, lt=1)
_SIDES = Option("sides", "1 for a one-sided test, 2 for a two-sided one.", "integer", ge=1, le=2)
_OPTIONS = {o.name: o for o in (_METRIC, _BASELINE, _SD, _EFFECT, _SIZE, _POWER, _SIDES)}


@dataclass(frozen=True)
class Question:
    """Give an effect to get a size, a size to get an effect, or both to get the power too."""

    metric: Literal["proportion", "mean"] = field(
        default="proportion", metadata={"help": _METRIC.meaning}
    )
    baseline: float | None = field(default=None, metadata={"help": _BASELINE.meaning})
    sd: float | None = field(default=None, metadata={"help": _SD.meaning})
    effect: float | None = field(default=None, metadata={"help": _EFFECT.meaning})
    n_per_arm: int | None = field(default=None, metadata={"help": _SIZE.meaning})
    power: float = field(default=0.8, metadata={"help": _POWER.meaning})
    sides: int = field(default=2, metadata={"help": _SIDES.meaning})


@dataclass(frozen=True)
class Plan:
    """The answer to a question. What the question does not settle is None."""

    alpha_t: float = field(metadata={"help": "The level planned for."})
    critical_z: float = field(metadata={"help": "The z-statistic that a discovery needs."})
    n_per_arm: int | None = field(
        default=None, metadata={"help": "The units per arm that give the wanted power."}
    )
    n_per_arm_at_0_05: int | None = field(
        default=None, metadata={"help": "The units per arm that a level of 0.05 would need."}
    )
    detectable_effect: float | None = field(
        default=None,
        metadata={"help": "The smallest effect that the given size detects with the wanted power."},
    )
    achieved_power: float | None = field(
        default=None, metadata={"help": "The power of the given size against the given effect."}
    )


def plan(level: float, question: Question) -> Plan:
    """Answer the question for a test at this level.

    >>> answer = plan(0.001, Question(baseline=0.10, effect=0.01))
    >>> round(answer.critical_z, 2), answer.n_per_arm, answer.n_per_arm_at_0_05
    (3.29, 32091, 14751)

    With both an effect and a size, a size too small to detect anything has no
    `detectable_effect`; with a size alone, it is refused.
    """
    if level == 0:
        raise InvalidInput(
            "The level is 0, so no test of any size can be a discovery. Plan for another level.",
            field="level",
        )
    level = _LEVEL.check(level)
    question = _checked(question, level)
    test = _ZTest(level, question)
    effect, size = question.effect, question.n_per_arm
    needed = conventional = detectable = achieved = None
    if effect is not None:
        needed = test.size_for(effect)
        if needed is None:
            raise _invalid("effect", f"needs over {MAX_PER_ARM:,} units per arm. Give a larger one")
        conventional = _ZTest(CONVENTIONAL_LEVEL, question).size_for(effect)
    if size is not None:
        detectable = test.effect_for(size, falls=effect is not None and effect < 0)
        if effect is not None:
            achieved = test.power(effect, size)
        elif detectable is None:
            raise _invalid("n_per_arm", "is too small to detect even a rise to 100%. Raise it")
    return Plan(level, test.critical_z, needed, conventional, detectable, achieved)


def _invalid(name: str, complaint: str) -> InvalidInput:
    return InvalidInput(f"{name} {complaint}.", field=name)


def _checked(given: Question, level: float) -> Question:
    values = {
        part.name: _OPTIONS[part.name].check(value)
        for part in fields(given)
        if (value := getattr(given, part.name)) is not None
    }
    question = Question(**values)
    spread, other = ("sd", "baseline") if question.metric == "mean" else ("baseline", "sd")
    if other in values:
        raise _invalid(other, f"does not describe a {question.metric}. Drop it, or change metric")
    if question.effect is None and question.n_per_arm is None:
        return question
    if spread not in values:
        raise _invalid(spread, f"is needed to plan for a {question.metric}. Give it")
    if question.power <= level:
        raise _invalid("power", f"must be above the level, {level:g}, which chance alone gives")
    if question.effect == 0:
        raise _invalid("effect", "must not be 0. Give the smallest difference that matters")
    if question.baseline and question.effect and not 0 <= question.baseline + question.effect <= 1:
        raise _invalid("effect", "takes the rate outside 0 to 1. Write one point as 0.01")
    return question


class _ZTest:
    def __init__(self, level: float, question: Question) -> None:
        self._question = question
        # In logs, because half the smallest double is 0.
        self.critical_z = 0.0 - float(ndtri_exp(math.log(level) - math.log(question.sides)))

    def _spreads(self, effect: float) -> tuple[float, float]:
        """The deviation of one pair's difference: as the test estimates it, and in truth."""
        control = self._question.baseline
        if control is None:
            return (math.sqrt(2) * (self._question.sd or 0.0),) * 2
        treated = control + effect
        both = control + treated
        variance = control * (1 - control) + treated * (1 - treated)
        return math.sqrt(both * (1 - both / 2)), math.sqrt(variance)

    def power(self, effect: float, size: int) -> float:
        estimated, true = self._spreads(effect)
        shift, bar = abs(effect) * math.sqrt(size), self.critical_z * estimated
        far_tail = ndtr((-shift - bar) / true) if self._question.sides == 2 else 0.0
        return min(float(ndtr((shift - bar) / true) + far_tail), 1.0)

    def _detects(self, effect: float, size: int) -> bool:
        return self.power(effect, size) >= self._question.power

    def size_for(self, effect: float) -> int | None:
        sizes = range(MAX_PER_ARM + 1)
        size = bisect_left(sizes, True, lo=1, key=lambda n: self._detects(effect, n))
        return size if size in sizes else None

    def effect_for(self, size: int, falls: bool) -> float | None:
        control, sign = self._question.baseline, -1 if falls else 1
        if control is None:
            largest = 100 * (self._question.sd or 0.0)  # Enough for one unit at any level.
        else:
            largest = control if falls else 1 - control
        # In tiny arms, power can fall again as a rate nears 0 or 1, so find the first crossing.
        grid = (sign * largest * (step / 256) for step in range(1, 257))
        enough = next((effect for effect in grid if effect and self._detects(effect, size)), None)
        if enough is None:
            return None
        short = 0.0
        while (middle := (short + enough) / 2) not in (short, enough):
            short, enough = (short, middle) if self._detects(middle, size) else (middle, enough)
        return enough
