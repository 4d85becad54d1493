"""A plan as labelled lines, for the command and the dashboard."""

import math
from collections.abc import Iterator

from alphaledger.core.planning.experiments import ExperimentQuestion, ExperimentSizing
from alphaledger.core.planning.request import USUAL_LOOKS
from alphaledger.core.planning.sizing import Plan, Question
from alphaledger.wording.plurals import count

Line = tuple[str, str]


def in_words(answer: Plan, question: Question) -> list[Line]:
    lines = [("Level", f"{answer.alpha_t:.6g}")]
    sided = "one-sided" if answer.sides == 1 else "two-sided"
    if answer.expected_stop_n is None:
        lines.append((f"Critical z, {sided}", f"{answer.critical_z:.3f}"))
    else:
        looks = count(question.looks or USUAL_LOOKS, "look")
        end = "a planned end" if answer.planned_end_n else "no planned end"
        lines.append(("Test", f"{sided}, with {looks} and {end}"))
    lines += _effect(answer.effect, question)
    needed = _with_looks if answer.planned_n else _needed
    return [*lines, *needed(answer, question), *_detected(answer, question), *_recent(answer)]


def experiment_in_words(answer: ExperimentSizing, question: ExperimentQuestion) -> list[Line]:
    pair = question.comparison
    lines = [
        *_effect(answer.effect, pair),
        (f"Units in the control for {_power(pair)} (n_per_arm)", f"{answer.n_per_arm:,}"),
        ("Units in all arms", f"{answer.n_total:,}"),
        *_days_needed(answer.days, pair),
    ]
    given = "" if question.days is None else f" with {count(question.days, 'day')}"
    for number, variant in enumerate(answer.variants, 1):
        facts = f"level {variant.alpha_t:.3g}, {variant.n:,} units"
        lines.append((f"Variant {number}", f"{facts}; power{given} {variant.power:.1%}"))
    return lines


def _effect(effect: float | None, question: Question) -> Iterator[Line]:
    baseline = question.baseline
    if effect is not None and baseline:
        share = question.metric == "proportion"
        before, after = (
            f"{100 * x:.4g}%" if share else f"{x:.4g}" for x in (baseline, baseline + effect)
        )
        yield "Effect", f"from {before} to {after}, a lift of {100 * effect / abs(baseline):+.3g}%"


def _needed(answer: Plan, question: Question) -> Iterator[Line]:
    if answer.n_per_arm is None:
        return
    yield f"Units per arm for {_power(question)}", f"{answer.n_per_arm:,}"
    if answer.n_control != answer.n_treatment:
        yield "That is", f"{answer.n_control:,} in control and {answer.n_treatment:,} in treatment"
    yield from _days_needed(answer.days, question)
    if answer.planned_end_n:
        yield "Units in both arms (planned_end_n)", f"{answer.planned_end_n:,}"
        yield _mean_stop(answer)
    rises = (answer.effect or 0) > 0
    opposite = answer.n_per_arm_fall if rises else answer.n_per_arm_rise
    if opposite is not None:
        yield f"Per arm for a {'fall' if rises else 'rise'} of the same size", f"{opposite:,}"
    if answer.n_per_arm_at_0_05 is not None:
        yield "At a level of 0.05 it would be", f"{answer.n_per_arm_at_0_05:,}"


def _with_looks(answer: Plan, question: Question) -> Iterator[Line]:
    planned = f"{answer.planned_n:,}{_days(answer.planned_days)}"
    yield f"Units in both arms for {_power(question)} (planned_n)", planned
    yield _mean_stop(answer)
    if answer.n_per_arm != math.ceil((answer.planned_n or 0) / 2):  # Equal once it is running.
        yield "With no looks it would be", f"{answer.n_total:,}{_days(answer.days)}"


def _days_needed(days: int | None, question: Question) -> Iterator[Line]:
    if days is not None:
        yield f"Days at {question.daily_traffic:,.10g} units a day", f"{days:,}"


def _mean_stop(answer: Plan) -> Line:
    expected = f"{answer.expected_stop_n:,}{_days(answer.expected_stop_days)}"
    return "Its mean stop, if the effect is real", expected


def _detected(answer: Plan, question: Question) -> Iterator[Line]:
    def shown(effect: float) -> str:
        lift = f" ({100 * effect / abs(question.baseline):+.3g}%)" if question.baseline else ""
        return f"{effect:.4g}{lift}"

    if (effect := answer.detectable_effect) is not None:
        yield f"Smallest effect detected with {_power(question)}", shown(effect)
        opposite = answer.detectable_fall if effect > 0 else answer.detectable_rise
        if opposite is not None:
            yield "In the other direction", shown(opposite)
    if answer.achieved_power is not None:
        size = "its planned size"
        if question.size is not None:
            size = count(question.days, "day") if question.days else f"{question.size:,} per arm"
        yield f"Power with {size}", f"{answer.achieved_power:.1%}"


def _recent(answer: Plan) -> Iterator[Line]:
    if not answer.recent_tests:
        return
    levels = f"{answer.recent_lowest_alpha_t:.3g} to {answer.recent_highest_alpha_t:.3g}"
    yield f"Recent levels (the last {answer.recent_tests})", levels
    if answer.recent_least_n_per_arm and answer.recent_most_n_per_arm:
        least = f"{answer.recent_least_n_per_arm:,}{_days(answer.recent_least_days)}"
        most = f"{answer.recent_most_n_per_arm:,}{_days(answer.recent_most_days)}"
        yield "Units per arm over that range", f"{least} to {most}"


def _power(question: Question) -> str:
    return f"{question.power * 100:g}% power"


def _days(days: int | None) -> str:
    return "" if days is None else f" ({count(days, 'day')})"
