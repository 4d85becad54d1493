"""How large a test must be at its level, and what a test of a given size can detect."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference.looks import MIN_EXPECTED
from alphaledger.core.inference.sequential import OPEN_ENDED, PLANNED_END
from alphaledger.core.notices import Notice
from alphaledger.core.options import Option
from alphaledger.core.planning.power import FixedSizePower, SequentialPower
from alphaledger.core.planning.request import MAX_PER_ARM, Question, checked, invalid

__all__ = ["CONVENTIONAL_LEVEL", "Plan", "Question", "plan"]

CONVENTIONAL_LEVEL = 0.05
_LEVEL = Option("level", "The test's level.", gt=0, lt=1)


def answer_field(meaning: str) -> Any:
    """An answer's field, which is None unless the question settles it."""
    return field(default=None, metadata={"help": meaning})


class PlanningAnswer:
    def as_dict(self: Any) -> dict[str, Any]:
        """The answer as the API gives it.

        Returns:
            Its members by name, fit for JSON.
        """
        return asdict(self) | {"warnings": [notice._asdict() for notice in self.warnings]}


@dataclass(frozen=True)
class Plan(PlanningAnswer):
    """The answer to a `Question`. What the question does not settle is None.

    Every member describes the test that was asked about, with one exception. For a `sequential`
    test that has yet to start, `critical_z` and the sizes needed are those of a fixed-size test,
    to compare with; its own size is `planned_n`.
    """

    alpha_t: float = field(metadata={"help": "The level planned for."})
    critical_z: float = field(metadata={"help": "The z-statistic that a discovery needs."})
    n_per_arm: int | None = answer_field(
        "The units per arm, on average, that give the wanted power."
    )
    n_per_arm_at_0_05: int | None = answer_field(
        "The units per arm that a level of 0.05 would need."
    )
    detectable_effect: float | None = answer_field(
        "The smallest effect that the given size detects with the wanted power."
    )
    achieved_power: float | None = answer_field(
        "The power of the given size against the given effect."
    )
    effect: float | None = answer_field("The effect planned for, as an absolute difference.")
    n_control: int | None = answer_field("The units that the control arm needs.")
    n_treatment: int | None = answer_field("The units that the treatment arm needs.")
    n_total: int | None = answer_field("The units that both arms need together.")
    days: int | None = answer_field("The days that those units take at the daily traffic.")
    n_per_arm_rise: int | None = answer_field("The units per arm for a rise of the effect's size.")
    n_per_arm_fall: int | None = answer_field("The units per arm for a fall of the effect's size.")
    detectable_rise: float | None = answer_field("The smallest rise that the given size detects.")
    detectable_fall: float | None = answer_field("The smallest fall that it detects; negative.")
    detectable_lift: float | None = answer_field(
        "The detectable effect as a share of the baseline."
    )
    planned_n: int | None = answer_field(
        "The units in both arms that a sequential test must plan for."
    )
    planned_days: int | None = answer_field("The days that those units take.")
    expected_stop_n: int | None = answer_field("The mean units at its stop, if the effect is real.")
    expected_stop_days: int | None = answer_field("The days that those units take.")
    recent_tests: int | None = answer_field("How many of the stream's latest tests give the range.")
    recent_lowest_alpha_t: float | None = answer_field("The lowest level among them.")
    recent_highest_alpha_t: float | None = answer_field("The highest level among them.")
    recent_most_n_per_arm: int | None = answer_field("The units per arm at that lowest level.")
    recent_least_n_per_arm: int | None = answer_field("The units per arm at that highest level.")
    recent_most_days: int | None = answer_field("The days at that lowest level.")
    recent_least_days: int | None = answer_field("The days at that highest level.")
    planned_end_n: int | None = answer_field(
        "The units in both arms at which to plan the test's end."
    )
    sides: int = field(default=2, metadata={"help": "1 if the plan is one-sided, or else 2."})
    warnings: list[Notice] = field(
        default_factory=list, hash=False, metadata={"help": "What to know before relying on it."}
    )


def plan(
    level: float,
    question: Question,
    recent: Sequence[float] = (),
    *,
    evidence: str = "p_value",
    running: Design | None = None,
) -> Plan:
    """Answer the question for a test at this level, and over the range of `recent` levels.

    `evidence` is what its stream takes. The design of a `running` test overrides the question.

    >>> answer = plan(0.001, Question(baseline=0.10, effect=0.01))
    >>> round(answer.critical_z, 2), answer.n_per_arm, answer.n_per_arm_at_0_05
    (3.29, 32091, 14751)

    With both an effect and a size, a size too small to detect anything has no
    `detectable_effect`; with a size alone, it is refused.
    """
    level = checked_level(level)
    asked = checked(question, level)
    question = asked if running is None else _as_started(asked, running)
    effect, size = question.difference, question.size
    own_n = running and (running.planned_end_n or running.planned_n)

    def sized_at(level: float, evidence: str = evidence) -> FixedSizePower:
        if question.planned_end:
            return SequentialPower(level, question, PLANNED_END)
        if own_n:
            return SequentialPower(level, question, OPEN_ENDED, own_n)
        return FixedSizePower(level, question, evidence)

    sized = sized_at(level)
    test = SequentialPower(level, question, OPEN_ENDED, own_n) if question.sequential else sized
    members = _over_range([past for past in recent if 0 < past < 1], question, sized_at)
    if effect is not None:
        members |= _for_effect(sized, effect)
        usual = sized_at(CONVENTIONAL_LEVEL, "p_value")
        members["n_per_arm_at_0_05"] = _whole(usual.size_for(effect))
        if isinstance(test, SequentialPower):
            members |= _with_looks(test, effect, members["n_total"])
        if size is None and own_n:
            size = own_n / 2
    if size is not None:
        members |= _for_size(test, size, running)
    if running is not None and running.alternative != "two-sided":
        unseen = "fall" if running.alternative == "greater" else "rise"
        members |= {f"n_per_arm_{unseen}": None, f"detectable_{unseen}": None}
    warnings = [*_warnings(asked, question, evidence), *question_warnings(question)]
    if effect is not None:
        warnings += size_warnings(question, min(members["n_control"], members["n_treatment"]))
    if question.planned_end and own_n and members.get("planned_end_n", 0) > own_n:
        message = "The test's planned end comes before it has the wanted power, and cannot move."
        warnings.append(Notice("ends_too_soon", message))
    return Plan(level, sized.critical_z, **members, sides=question.sides, warnings=warnings)


def checked_level(level: float) -> float:
    if level == 0:
        raise InvalidInput(
            "The level is 0, so no test of any size can be a discovery. Plan for another level.",
            field="level",
        )
    return float(_LEVEL.check(level))


def _as_started(question: Question, design: Design) -> Question:
    effect = question.difference
    if effect and design.alternative == ("less" if effect > 0 else "greater"):
        given, sought = ("rise", "fall") if effect > 0 else ("fall", "rise")
        raise invalid(
            question.difference_field,
            f"is a {given}, but the test looks only for a {sought}, so no size would detect it. "
            "Change its sign",
        )
    sides = 2 if design.alternative == "two-sided" else 1
    return replace(
        question,
        sides=sides,
        split=question.split or design.split,
        planned_end=design.has_planned_end,
        sequential=design.planned_n is not None and not design.has_planned_end,
    )


def _warnings(asked: Question, planned: Question, evidence: str) -> Iterator[Notice]:
    if asked.sides < planned.sides:
        yield Notice("two_sided_test", "The test started as two-sided, so this plan is two-sided.")
    if (asked.sequential and not planned.sequential) or (
        asked.planned_end and not planned.planned_end
    ):
        message = "The test started with another way of ending, and this plan is for that way."
        yield Notice("other_ending", message)
    if evidence == "e_value" and not planned.sequential:
        yield Notice(
            "e_values",
            "The stream takes e-values, which need more data than p-values. This plan is for the "
            "e-value that the service makes from totals; one of your own may need more or less.",
        )


def size_warnings(question: Question, smallest_arm: int) -> Iterator[Notice]:
    rate = question.baseline if question.metric == "proportion" else None
    if rate and smallest_arm * min(rate, 1 - rate) < MIN_EXPECTED:
        yield Notice(
            "few_events",
            f"At this size an arm expects fewer than {MIN_EXPECTED} successes, or failures, so the "
            "plan is rough. Plan for a smaller effect.",
        )


def question_warnings(question: Question) -> Iterator[Notice]:
    if (lift := question.lift) is not None and abs(lift) >= 1:
        yield Notice(
            "large_lift",
            f"A lift of {lift:g} means {lift:+,.0%}. If you meant {lift:g}%, write {lift / 100:g}.",
        )
    if question.metric == "mean" and question.split not in (None, 0.5):
        yield Notice(
            "unequal_split",
            "With an unequal split, a skewed metric such as revenue has less power than this: the "
            "test takes the larger of two standard errors, to keep its level. Split evenly, or "
            "cap extreme values.",
        )


def _for_effect(test: FixedSizePower, effect: float) -> dict[str, Any]:
    question, needed = test.question, math.ceil(size_needed(test, effect))
    control, treatment = _arms(needed, question)
    opposite = _whole(test.size_for(-effect))
    return {
        "effect": effect,
        "n_per_arm": needed,
        "n_control": control,
        "n_treatment": treatment,
        "n_total": control + treatment,
        "days": days_for(control + treatment, question),
        "n_per_arm_rise": needed if effect > 0 else opposite,
        "n_per_arm_fall": opposite if effect > 0 else needed,
    }


def _for_size(test: FixedSizePower, size: float, running: Design | None) -> dict[str, Any]:
    question = test.question
    effect, baseline = question.difference, question.baseline
    rise, fall = test.effect_for(size, falls=False), test.effect_for(size, falls=True)
    falls = effect < 0 if effect else running is not None and running.alternative == "less"
    detectable = fall if falls else rise
    if effect is None and detectable is None:
        name = "n_per_arm" if question.days is None else "days"
        extreme = "a fall to 0" if falls else "a rise to 100%"
        raise invalid(name, f"is too small to detect even {extreme}. Raise it")
    lift = detectable / abs(baseline) if detectable and baseline else math.inf
    return {
        "detectable_effect": detectable,
        "detectable_rise": rise,
        "detectable_fall": fall,
        "detectable_lift": lift if math.isfinite(lift) else None,
        "achieved_power": None if effect is None else test.power(effect, size),
    }


def _with_looks(test: SequentialPower, effect: float, n_total: int) -> dict[str, Any]:
    question = test.question
    members: dict[str, Any]
    if question.planned_end:
        units, members = n_total, {"planned_end_n": n_total}
    else:
        units = math.ceil(2 * size_needed(test, effect))
        members = {"planned_n": units, "planned_days": days_for(units, question)}
    expected = math.ceil(units * test.stopping(effect, units / 2).used)
    return members | {
        "expected_stop_n": expected,
        "expected_stop_days": days_for(expected, question),
    }


def _over_range(
    levels: Sequence[float], question: Question, test_at: Callable[[float], FixedSizePower]
) -> dict[str, Any]:
    if not levels:
        return {}
    members: dict[str, Any] = {"recent_tests": len(levels)}
    for end, amount, level in (("lowest", "most", min(levels)), ("highest", "least", max(levels))):
        members[f"recent_{end}_alpha_t"] = level
        if question.difference and (size := _whole(test_at(level).size_for(question.difference))):
            members[f"recent_{amount}_n_per_arm"] = size
            members[f"recent_{amount}_days"] = days_for(sum(_arms(size, question)), question)
    return members


def size_needed(test: FixedSizePower, effect: float) -> float:
    if (size := test.size_for(effect)) is None:
        complaint = f"needs over {MAX_PER_ARM:,} units per arm. Give a larger one"
        raise invalid(test.question.difference_field, complaint)
    return size


def _whole(size: float | None) -> int | None:
    return None if size is None else math.ceil(size)


def _arms(size: int, question: Question) -> tuple[int, int]:
    # Rounded first, since 2 · 100 · (1 − 0.7) is a hair over 60.
    control, treatment = (math.ceil(round(2 * size * share, 6)) or 1 for share in question.shares)
    return control, treatment


def days_for(units: int, question: Question) -> int | None:
    return None if question.daily_traffic is None else math.ceil(units / question.daily_traffic)
