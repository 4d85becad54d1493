"""Streams for wins only: the test for a win, and the alarm for harm that stands beside it.

A win is a one-sided discovery toward `better`. An alarm is a test toward the worse side, outside
the budget. An interval takes its worse end from the first and its better end from the second, so
that it agrees with both.
"""

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference.findings import Finding, judge, reaches
from alphaledger.core.inference.looks import MIN_EXPECTED, judge_look
from alphaledger.core.inference.sequential.planned_end import PlannedEnd
from alphaledger.core.results import RULE, Result

ALARM_LEVEL = 0.05
# Half of that level is for the end, and so is all that a result of fixed size gets.
ALARM = PlannedEnd(early_share=0.5)
_FIXED_ALARM_LEVEL = ALARM_LEVEL * ALARM.end_share


def toward_better(design: Design) -> Design:
    return design._replace(alternative="greater" if design.better == "higher" else "less")


def toward_worse(design: Design) -> Design:
    return design._replace(alternative="less" if design.better == "higher" else "greater")


def check_direction(design: Design) -> None:
    if design.alternative == toward_worse(design).alternative:
        raise InvalidInput(
            f"The stream is for wins only, but alternative {design.alternative} looks for harm "
            f"when better is {design.better}. Leave alternative out, or put better right.",
            field="alternative",
        )


def judge_result(result: Result, design: Design, level: float, rule: int = RULE) -> Finding:
    """Judge a fixed-size result, or a given p-value, for a win and for an alarm.

    >>> found = judge_result(Result(p_value=0.004, estimate=0.2), Design(), 0.003)
    >>> found.p_value, found.discovery, found.alarm
    (0.002, True, False)
    """
    if result.p_value is not None:
        return _judge_given(result.p_value, result.estimate, design, level)
    win = judge(result, toward_better(design), level, rule=rule)
    harm = judge(result, toward_worse(design), _FIXED_ALARM_LEVEL, rule=rule)
    return with_alarm(win, harm, design)


def _judge_given(given: float, estimate: float | None, design: Design, level: float) -> Finding:
    """Halving a two-sided p-value takes the platform's test to be symmetric."""
    gain = (estimate or 0.0) * (1 if design.better == "higher" else -1)
    if design.alternative != "two-sided":
        if gain < 0 and given <= max(level, ALARM_LEVEL):
            raise InvalidInput(
                f"The one-sided p_value {given:g} says that the change is better, but the estimate "
                f"{estimate:g} is on the worse side. Check both, and that the estimate is "
                "treatment less control.",
                field="estimate",
            )
        p_value, alarm = given, False
    elif estimate is None:
        raise InvalidInput(
            "The stream is for wins only, so a two-sided p_value needs an estimate to say which "
            "way the effect goes. Add it. For one-sided p-values, give alternative at the start.",
            field="estimate",
        )
    else:
        p_value = given / 2 if gain > 0 and given < 1 else 1.0
        alarm = gain < 0 and given <= ALARM_LEVEL
    return Finding(p_value, None, estimate, None, reaches(p_value, None, level), alarm, given)


def with_borrowed_variance(totals: Result) -> Result:
    """Totals in which an arm with no variance borrows the other's, if chance cannot explain it.

    Such an arm is too little data for a win. But the worst harm looks just so, as when a broken
    page takes no money at all. With a gap d and the other arm's variance v, at least d² / (v + d²)
    of its units would differ from the flat value if the arms were alike (Cantelli's inequality).
    """
    control, treatment = totals.control, totals.treatment
    if not (control and treatment) or bool(control.variance) == bool(treatment.variance):
        return totals
    variance = control.variance or treatment.variance or 0.0
    squared_gap = ((treatment.mean or 0.0) - (control.mean or 0.0)) ** 2
    flat = treatment if control.variance else control
    if flat.n * squared_gap < MIN_EXPECTED * (variance + squared_gap):
        return totals
    return Result(
        control=control._replace(variance=variance), treatment=treatment._replace(variance=variance)
    )


def judge_at_alarm_level(
    totals: Result, toward: Design, planned_size: int, at_end: bool, rule: int = RULE
) -> Finding:
    """The alarm's test of a look's totals, toward the side that the design names."""
    return judge_look(
        with_borrowed_variance(totals),
        toward,
        ALARM_LEVEL,
        planned_size=planned_size,
        at_end=at_end,
        rule=rule,
        kind=ALARM,
    ).finding


def with_alarm(gain: Finding, harm: Finding, design: Design) -> Finding:
    """Join the findings toward the better and the worse side."""
    rise, fall = (gain, harm) if design.better == "higher" else (harm, gain)
    (low, _), (_, high) = rise.interval or (None, None), fall.interval or (None, None)
    return gain._replace(interval=(low, high), alarm=harm.discovery)
