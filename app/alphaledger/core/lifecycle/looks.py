"""Looks at a sequential test, the last of which finishes it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from alphaledger.core import times
from alphaledger.core.errors import InvalidInput, LimitReached
from alphaledger.core.inference import doubts
from alphaledger.core.inference.findings import reaches
from alphaledger.core.inference.looks import JudgedLook, kind_of
from alphaledger.core.inference.sequential.planned_end import GRACE_SECONDS
from alphaledger.core.lifecycle import endings, judging
from alphaledger.core.lifecycle.keeper import Keeper, Pending, T
from alphaledger.core.lifecycle.state import LookState, TestState, standing_looks
from alphaledger.core.limits import MAX_LOOKS
from alphaledger.core.results import Result, parse_look
from alphaledger.core.steps import LookStep

_CLOCK_SKEW = 60  # Seconds by which a caller's clock may be ahead of ours.


class _CheckedLook(NamedTuple):
    """A look that has passed every check, and is yet to be entered."""

    step: LookStep
    totals: Result
    judged: JudgedLook
    planned_size: int
    at_end: bool
    ignored_split: dict[str, float] | None
    earlier: list[Result]  # Totals of the looks before it, as far back as its split needs checking.


def look(keeper: Keeper[T], test: T, step: LookStep) -> None:
    """Look at a running test. Its latest totals again change nothing, unless they end it."""
    for work in prepare(keeper, test, step):
        work.enter()
    keeper.run_pending()


def data_time(keeper: Keeper[Any], as_of: str | None, looked_at: str | None) -> str | None:
    """When a look's data ends: when it says, or else when it is made."""
    now = looked_at or keeper.time_of_call()
    if as_of is None or now is None:
        return as_of or now
    if times.seconds_between(now, as_of) > _CLOCK_SKEW:
        raise InvalidInput(
            f"as_of is {as_of}, which is later than the look itself. Give the time at which the "
            "data ends, or leave it out.",
            field="as_of",
        )
    return min(as_of, now)


def prepare(keeper: Keeper[T], test: T, step: LookStep, began: str | None = None) -> list[Pending]:
    """Make every check of a look, and return the work that enters it. This changes nothing.

    `began` is when the test's data began, if that was not at its start.
    """
    totals, design = parse_look(step.result()), test.design
    kind, n, latest = kind_of(design), totals.units or 0, keeper.latest_totals(test)
    if step.replace and kind.uses_running_minimum:
        raise InvalidInput(
            "Without a planned end every look counts for good, so none can be replaced. Abandon "
            "the test, and then correct it with the right totals.",
            field="replace",
        )
    as_of = data_time(keeper, step.as_of, step.looked_at)
    stage = kind.stage(design, n, as_of)
    if stage == "late" and not step.final:
        raise past_planned_end_error(test)
    if totals == latest and stage == "early":
        conclude_now = partial(conclude, keeper, test, step.looked_at)
        return [Pending("finished", conclude_now)] if step.final else []

    replace = step.replace and latest is not None
    earlier = [] if latest is None else [latest]
    if replace:
        earlier = totals_of(standing_looks(keeper.looks(test))[:-1])
    size = test.planned_size if earlier else None
    size = size or kind.planned_size(design, n, began or test.started_at, as_of)
    judged = judging.judge_totals(
        keeper,
        test,
        totals,
        step.rule,
        previous=earlier[-1] if earlier else None,
        previous_p=test.sequential_p_value,
        planned_size=size,
        stage=stage,
    )
    ignored = judging.check_split(test, totals, step.ignore_split)
    ends = step.final or stage == "end" or judged.finding.discovery
    if (test.looks or 0) >= MAX_LOOKS and not ends:
        raise LimitReached(
            f"Test {test.number} has had its {MAX_LOOKS:,} looks, and takes only one that ends it. "
            "Send its last totals with final: true."
        )
    if step.replace or step.as_of or test.planned_end_at:
        step = step._replace(
            replace=replace, as_of=as_of if step.as_of or test.planned_end_at else None
        )
    checked = _CheckedLook(step, totals, judged, size, stage == "end", ignored, earlier)
    return [Pending("looked", partial(_enter, keeper, test, checked))]


def past_planned_end_error(test: TestState) -> InvalidInput:
    how_far, how = ("a quarter", "") if test.planned_end_n else ("36 hours", ", with as_of")
    return InvalidInput(
        f"These totals are too far past the planned end: by over {how_far}. A last look that could "
        f"be chosen by its results would not be valid. Send the totals up to the planned end{how}. "
        "Or send these with final: true, and they get only the stricter test for stopping early.",
        field="final",
    )


def totals_of(looks: Sequence[LookState]) -> list[Result]:
    return [Result.from_json(each.result) for each in looks]


def _enter(keeper: Keeper[T], test: T, checked: _CheckedLook) -> None:
    step, judged, known = checked.step, checked.judged, keeper.stored_or_computed
    p_value, e_value = judging.evidence_of(keeper, judged.finding)
    if step.rule > 1:
        _set_doubts(keeper, test, checked)
    test.looks = (test.looks or 0) + 1
    test.sequential_p_value = known("sequential_p_value", judged.sequential_p_value)
    if test.design.has_planned_end:
        test.planned_size, test.at_planned_end = checked.planned_size, checked.at_end
    ignored = bool(checked.ignored_split)
    judging.set_result(keeper, test, checked.totals, judged.finding, step.rule, ignored)
    interval = judging.set_interval(keeper, test, judged.finding)
    assert test.result is not None
    assert test.estimate is not None
    entered = LookState(
        number=test.number,
        look=test.looks,
        n=judged.n,
        result=test.result,
        estimate=test.estimate,
        z=known("z", judged.z),
        sequential_p_value=test.sequential_p_value,
        final=step.final,
        e_value=e_value,
        boundary=known("boundary", judged.boundary),
        interval_low=test.interval_low,
        interval_high=test.interval_high,
        as_of=step.as_of,
        replace=step.replace or None,
        ignore_split=test.ignore_split,
        rule=test.rule,
    )
    keeper.record_look(test, entered, checked.totals, interval, step.looked_at)
    if step.final or checked.at_end or reaches(p_value, e_value, test.level_to_beat):
        keeper.queue_first(
            Pending("finished", partial(conclude, keeper, test, step.looked_at, entered))
        )


def _set_doubts(keeper: Keeper[T], test: T, checked: _CheckedLook) -> None:
    judging.note_ignored_split(keeper, test, checked.ignored_split)
    totals, earlier = checked.totals, checked.earlier
    found = doubts.fallen_successes(earlier[-1], totals) if earlier else {}
    outdated: tuple[str, ...] = ("successes_fell",)
    if checked.step.replace or (totals.control and "split_changed" not in test.doubts):
        found |= doubts.changed_split([*earlier, totals])
        outdated += ("split_changed",)
    if checked.at_end and _stopped_growing(keeper, test, checked.judged.n):
        found["stopped_before_end"] = {}
    judging.set_doubts(test, found, instead_of=outdated)


def _stopped_growing(keeper: Keeper[T], test: T, n: int) -> bool:
    """Whether a test that ends at a time had all its units well before then."""
    if test.planned_end_at is None or n > (test.n or 0):
        return False
    well_before = times.after(test.planned_end_at, -GRACE_SECONDS)
    looks = standing_looks(keeper.looks(test))
    return any(each.n == n and str(each.as_of) < well_before for each in looks)


def conclude(keeper: Keeper[T], test: T, at: str | None, latest: LookState | None = None) -> None:
    """Finish a test with what its latest look found."""
    latest = latest or keeper.looks(test)[-1]
    p_value = latest.sequential_p_value if latest.e_value is None else None
    facts = {
        "look": latest.look,
        "estimate": test.estimate,
        "interval": test.interval,
        "alarm": test.alarm,
        "finished_at": at,
    }
    endings.finish(keeper, test, p_value, latest.e_value, facts)


def is_retry(keeper: Keeper[T], test: T, step: LookStep) -> bool:
    """Whether a look repeats one that is on record, and so must change nothing."""
    totals = parse_look(step.result())
    if test.status == "running":
        if (totals.units or 0) > (test.n or 0):
            return False
        # An old look cannot be made the last. The latest can, which `prepare` sees to.
        if step.final or totals == test.totals:
            return False
    elif step.final and test.status != "finished" and not test.corrections:
        return False
    given = totals.as_dict()
    same = [each for each in keeper.looks(test) if each.totals == given]
    if test.status == "running" and step.replace:
        return any(each.replace for each in same)
    return bool(same)
