"""How large a test must be at its level, and what a test of a given size can detect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Option
from alphaledger.core.planning.fixed_power import ZTest
from alphaledger.core.planning.request import MAX_PER_ARM, USUAL_LOOKS, Question, checked, invalid
from alphaledger.core.planning.sequential_power import size_for_power

__all__ = ["CONVENTIONAL_LEVEL", "MAX_PER_ARM", "Plan", "Question", "plan"]

CONVENTIONAL_LEVEL = 0.05
_LEVEL = Option("level", "The test's level.", gt=0, lt=1)


def _member(meaning: str) -> Any:
    return field(default=None, metadata={"help": meaning})


@dataclass(frozen=True)
class Plan:
    """The answer to a question. What the question does not settle is None."""

    alpha_t: float = field(metadata={"help": "The level planned for."})
    critical_z: float = field(metadata={"help": "The z-statistic that a discovery needs."})
    n_per_arm: int | None = _member("The units per arm, on average, that give the wanted power.")
    n_per_arm_at_0_05: int | None = _member("The units per arm that a level of 0.05 would need.")
    detectable_effect: float | None = _member(
        "The smallest effect that the given size detects with the wanted power."
    )
    achieved_power: float | None = _member("The power of the given size against the given effect.")
    effect: float | None = _member("The effect planned for, as an absolute difference.")
    n_control: int | None = _member("The units that the control arm needs.")
    n_treatment: int | None = _member("The units that the treatment arm needs.")
    n_total: int | None = _member("The units that both arms need together.")
    days: int | None = _member("The days that those units take at the daily traffic.")
    n_per_arm_rise: int | None = _member("The units per arm for a rise of the effect's size.")
    n_per_arm_fall: int | None = _member("The units per arm for a fall of the effect's size.")
    detectable_rise: float | None = _member("The smallest rise that the given size detects.")
    detectable_fall: float | None = _member("The smallest fall that it detects; negative.")
    detectable_lift: float | None = _member("The detectable effect as a share of the baseline.")
    planned_n: int | None = _member("The units in both arms that a sequential test must plan for.")
    planned_days: int | None = _member("The days that those units take.")
    expected_stop_n: int | None = _member("The mean units at its stop, if the effect is real.")
    expected_stop_days: int | None = _member("The days that those units take.")
    recent_tests: int | None = _member("How many of the stream's latest tests give the range.")
    recent_lowest_alpha_t: float | None = _member("The lowest level among them.")
    recent_highest_alpha_t: float | None = _member("The highest level among them.")
    recent_most_n_per_arm: int | None = _member("The units per arm at that lowest level.")
    recent_least_n_per_arm: int | None = _member("The units per arm at that highest level.")
    recent_most_days: int | None = _member("The days at that lowest level.")
    recent_least_days: int | None = _member("The days at that highest level.")


def plan(level: float, question: Question, recent: Sequence[float] = ()) -> Plan:
    """Answer the question for a test at this level, and over the range of `recent` levels.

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
    question = checked(question, level)
    test, effect = ZTest(level, question), question.difference
    members = _over_range([past for past in recent if 0 < past < 1], question)
    if effect is not None:
        members |= _for_effect(test, effect, question)
        if question.sequential:
            members |= _sequential(level, test, effect, question)
    if question.size is not None:
        members |= _for_size(test, question.size, question)
    return Plan(level, test.critical_z, **members)


def _for_effect(test: ZTest, effect: float, question: Question) -> dict[str, Any]:
    needed = test.size_for(effect)
    if needed is None:
        raise _too_small(question)
    control, treatment = _arms(needed, question)
    return {
        "effect": effect,
        "n_per_arm": needed,
        "n_per_arm_at_0_05": ZTest(CONVENTIONAL_LEVEL, question).size_for(effect),
        "n_control": control,
        "n_treatment": treatment,
        "n_total": control + treatment,
        "days": _days(control + treatment, question),
        "n_per_arm_rise": test.size_for(abs(effect)),
        "n_per_arm_fall": test.size_for(-abs(effect)),
    }


def _for_size(test: ZTest, size: float, question: Question) -> dict[str, Any]:
    effect, baseline = question.difference, question.baseline
    rise, fall = test.effect_for(size, falls=False), test.effect_for(size, falls=True)
    if effect is None and rise is None:
        name = "n_per_arm" if question.days is None else "days"
        raise invalid(name, "is too small to detect even a rise to 100%. Raise it")
    detectable = fall if effect is not None and effect < 0 else rise
    lift = detectable / abs(baseline) if detectable and baseline else math.inf
    return {
        "detectable_effect": detectable,
        "detectable_rise": rise,
        "detectable_fall": fall,
        "detectable_lift": lift if math.isfinite(lift) else None,
        "achieved_power": None if effect is None else test.power(effect, size),
    }


def _sequential(level: float, test: ZTest, effect: float, question: Question) -> dict[str, Any]:
    estimated, true = test.spreads(effect)
    # A look divides by the larger of the two, as `contrasts.Rates` does.
    caution = max(estimated / true, 1.0)
    looks = question.looks or USUAL_LOOKS
    drift, used = size_for_power(level, question.sides, looks, question.power, caution)
    per_arm = (drift * true / effect) ** 2
    if per_arm > MAX_PER_ARM / 2:
        raise _too_small(question)
    planned = max(math.ceil(2 * per_arm), 2)
    expected = math.ceil(planned * used)
    return {
        "planned_n": planned,
        "planned_days": _days(planned, question),
        "expected_stop_n": expected,
        "expected_stop_days": _days(expected, question),
    }


def _over_range(levels: Sequence[float], question: Question) -> dict[str, Any]:
    if not levels:
        return {}
    members: dict[str, Any] = {"recent_tests": len(levels)}
    for end, amount, level in (("lowest", "most", min(levels)), ("highest", "least", max(levels))):
        members[f"recent_{end}_alpha_t"] = level
        if question.difference and (size := ZTest(level, question).size_for(question.difference)):
            members[f"recent_{amount}_n_per_arm"] = size
            members[f"recent_{amount}_days"] = _days(sum(_arms(size, question)), question)
    return members


def _arms(size: int, question: Question) -> tuple[int, int]:
    # Rounded first, since 2 · 100 · (1 − 0.7) is a hair over 60.
    control, treatment = (math.ceil(round(2 * size * share, 6)) or 1 for share in question.shares)
    return control, treatment


def _days(units: int, question: Question) -> int | None:
    return None if question.daily_traffic is None else math.ceil(units / question.daily_traffic)


def _too_small(question: Question) -> InvalidInput:
    name = "effect" if question.lift is None else "lift"
    return invalid(name, f"needs over {MAX_PER_ARM:,} units per arm. Give a larger one")
