"""Judging a test's totals as its stream does, and showing the finding on the test."""

from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference import doubts, wins_only
from alphaledger.core.inference.findings import Finding, judge, verdict
from alphaledger.core.inference.looks import JudgedLook, judge_look
from alphaledger.core.inference.sequential.base import Stage
from alphaledger.core.lifecycle.keeper import Keeper
from alphaledger.core.lifecycle.state import Ends, Json, TestState, canonical
from alphaledger.core.results import Result


def judge_result(keeper: Keeper[Any], test: TestState, result: Result, rule: int) -> Finding:
    """Judge a result of fixed size, or one whose p-value or e-value is given."""
    if result.kind == "given":
        keeper.core.evidence(result.p_value, result.e_value)
    if keeper.wins_only:
        return wins_only.judge_result(result, test.design, test.alpha_t, rule)
    return judge(result, test.design, test.level_to_beat, keeper.core.procedure.evidence.name, rule)


def judge_totals(
    keeper: Keeper[Any],
    test: TestState,
    totals: Result,
    rule: int,
    *,
    previous: Result | None = None,
    previous_p: float | None = None,
    planned_size: int | None = None,
    stage: Stage = "early",
) -> JudgedLook:
    """Judge a sequential test's totals so far."""
    design = test.design
    judged = judge_look(
        totals,
        wins_only.toward_better(design) if keeper.wins_only else design,
        test.alpha_t,
        keeper.core.procedure.evidence.name,
        previous=previous,
        previous_p=previous_p,
        threshold=test.threshold,
        planned_size=planned_size,
        at_end=stage == "end",
        rule=rule,
    )
    if not keeper.wins_only:
        return judged
    size = planned_size or design.planned_n or judged.n
    at_end = stage != "early"  # Being late costs a win its ordinary test, but never an alarm.
    harm = wins_only.judge_at_alarm_level(
        totals, wins_only.toward_worse(design), size, at_end, rule
    )
    return judged._replace(finding=wins_only.with_alarm(judged.finding, harm, design))


def check_split(test: TestState, result: Result, ignore: bool) -> dict[str, float] | None:
    """Refuse arms that fail the declared split. If told to ignore that, return the shares."""
    if test.split is None or result.control is None or result.treatment is None:
        return None
    shares = doubts.failed_split(result.control.n, result.treatment.n, test.split)
    if shares and not ignore:
        raise InvalidInput(
            f"The treatment has {shares['actual']:.1%} of the units, but its split was declared as "
            f"{shares['expected']:.1%}, and chance cannot explain that (p < 0.001). Units may have "
            "been lost from one arm, which biases the result. Find the cause; or, if the totals "
            "are right, send them with ignore_split: true, which stays on record.",
            field="split",
        )
    return shares


def note_ignored_split(
    keeper: Keeper[Any], test: TestState, shares: dict[str, float] | None
) -> None:
    """The test and the stream's guarantee say for good that a failed split was let in."""
    if shares:
        keeper.tally.ignored_splits += "split_ignored" not in test.doubts
        set_doubts(test, {"split_ignored": shares})


def set_doubts(test: TestState, found: doubts.Doubts, instead_of: tuple[str, ...] = ()) -> None:
    if found or test.warnings:
        kept = {code: figures for code, figures in test.doubts.items() if code not in instead_of}
        test.warnings = canonical(kept | found) if kept or found else None


def evidence_of(keeper: Keeper[Any], finding: Finding) -> tuple[float | None, float | None]:
    known = keeper.stored_or_computed
    return known("p_value", finding.p_value), known("e_value", finding.e_value)


def set_result(
    keeper: Keeper[Any],
    test: TestState,
    result: Result,
    finding: Finding,
    rule: int,
    ignore_split: bool,
) -> None:
    """Put a result on the test."""
    test.result = None if result.kind == "given" else result.as_json()
    test.rule = rule if test.result and rule > 1 else None
    test.ignore_split = ignore_split or None
    test.estimate = keeper.stored_or_computed("estimate", finding.estimate)
    test.standard_error, test.n = result.standard_error, result.units
    test.given_p_value, test.alarm = finding.given_p_value, finding.alarm or None
    found = doubts.about_means(result, finding.discovery) if test.rule else {}
    set_doubts(test, found, instead_of=doubts.ABOUT_MEANS)


def result_facts(test: TestState, result: Result) -> Json:
    """What an event holds of the result that was just put on the test."""
    return {
        "result": test.result and result.as_dict(),
        "rule": test.rule,
        "ignore_split": test.ignore_split,
        "estimate": test.estimate,
        "given_p_value": test.given_p_value,
        "alarm": test.alarm,
    }


def clear_result(test: TestState) -> None:
    test.result = test.rule = test.ignore_split = test.alarm = test.at_planned_end = None
    test.estimate = test.standard_error = test.n = test.given_p_value = None
    test.interval_low = test.interval_high = None
    set_doubts(test, {}, instead_of=doubts.ABOUT_MEANS)


def set_interval(keeper: Keeper[Any], test: TestState, finding: Finding | None) -> Ends | None:
    """Put the finding's interval on the test, and return it for the event to hold."""
    computed = None if finding is None or finding.interval is None else list(finding.interval)
    interval = keeper.stored_or_computed("interval", computed)
    test.interval_low, test.interval_high = interval or (None, None)
    return interval


def set_verdict(keeper: Keeper[Any], test: TestState, rejected: bool | None) -> None:
    """Put the verdict on a test that has its interval already."""
    test.rejected = rejected
    if not rejected:
        test.verdict = None if rejected is None else "inconclusive"
    elif keeper.wins_only:
        test.verdict = "win"
    else:
        # If the discovery rests on an earlier look, the latest totals get no interval, and their
        # estimate cannot say which way the discovery points.
        outdated = test.looks and test.result and test.interval is None
        test.verdict = verdict(rejected, None if outdated else test.estimate, test.design)
