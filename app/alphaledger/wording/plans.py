"""A plan as labelled lines, for the command and the dashboard."""

from collections.abc import Iterator

from alphaledger.core.planning.sizing import Plan, Question

Line = tuple[str, str]


def in_words(answer: Plan, question: Question) -> list[Line]:
    sided = "one-sided" if question.sides == 1 else "two-sided"
    return [
        ("Level", f"{answer.alpha_t:.6g}"),
        (f"Critical z, {sided}", f"{answer.critical_z:.3f}"),
        *_needed(answer, question),
        *_detected(answer, question),
        *_sequential(answer),
        *_recent(answer),
    ]


def _needed(answer: Plan, question: Question) -> Iterator[Line]:
    if answer.n_per_arm is None:
        return
    effect, baseline = answer.effect, question.baseline
    if effect is not None and baseline:
        share = question.metric == "proportion"
        ends = [f"{100 * x:.4g}%" if share else f"{x:.4g}" for x in (baseline, baseline + effect)]
        lift = 100 * effect / abs(baseline)
        yield "Effect", f"from {ends[0]} to {ends[1]}, a lift of {lift:+.3g}%"
    yield f"Units per arm for {_power(question)}", f"{answer.n_per_arm:,}"
    if answer.n_control != answer.n_treatment:
        yield "That is", f"{answer.n_control:,} in control and {answer.n_treatment:,} in treatment"
    if answer.days is not None:
        yield f"Days at {question.daily_traffic:,.10g} units a day", f"{answer.days:,}"
    rises = (effect or 0) > 0
    opposite = answer.n_per_arm_fall if rises else answer.n_per_arm_rise
    if opposite is not None:
        yield f"Per arm for a {'fall' if rises else 'rise'} of the same size", f"{opposite:,}"
    if answer.n_per_arm_at_0_05 is not None:
        yield "At a level of 0.05 it would be", f"{answer.n_per_arm_at_0_05:,}"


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
        size = f"{question.days:,} days" if question.days else f"{question.n_per_arm:,} per arm"
        yield f"Power with {size}", f"{answer.achieved_power:.1%}"


def _sequential(answer: Plan) -> Iterator[Line]:
    if answer.planned_n is not None:
        planned = f"{answer.planned_n:,}{_days(answer.planned_days)}"
        yield "As a sequential test, planned_n (both arms)", planned
        expected = f"{answer.expected_stop_n:,}{_days(answer.expected_stop_days)}"
        yield "Its mean stop, if the effect is real", expected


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
    return "" if days is None else f" ({days:,} day{'s' * (days != 1)})"
