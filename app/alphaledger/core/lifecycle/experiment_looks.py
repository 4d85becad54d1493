"""A look at an experiment: every arm's totals so far, taken whole or not at all."""

import hashlib
from dataclasses import dataclass
from typing import Generic

from alphaledger.core.errors import AlreadyEnded, InvalidInput, LimitReached
from alphaledger.core.experiments import totals
from alphaledger.core.experiments.plan import ExperimentPlan, Metric
from alphaledger.core.experiments.state import ExperimentState, Reading, Variant
from alphaledger.core.fields import Design
from alphaledger.core.inference import doubts, wins_only
from alphaledger.core.inference.looks import too_little_data_error
from alphaledger.core.inference.sequential import PLANNED_END
from alphaledger.core.inference.sequential.base import Stage
from alphaledger.core.lifecycle import experiments, judging, looks
from alphaledger.core.lifecycle.keeper import Keeper, Pending, T
from alphaledger.core.lifecycle.state import Json, canonical
from alphaledger.core.limits import MAX_LOOKS
from alphaledger.core.results import Result, TooLittleData
from alphaledger.core.steps import ExperimentLookStep, LookStep

_DIGEST_LENGTH = 16


def look(keeper: Keeper[T], state: ExperimentState, step: ExperimentLookStep) -> None:
    """Update each open variant's metrics and test. An earlier look again changes nothing."""
    parsed = experiments.ParsedExperiment.of(state)
    plan, rows = parsed.plan, totals.parse_rows(parsed.plan, step.totals)
    as_of = looks.data_time(keeper, step.as_of, step.looked_at)
    switches = ("final", "replace", "ignore_split")
    call: Json = {"totals": totals.as_list(rows), "as_of": step.as_of}
    call |= {name: getattr(step, name) or None for name in switches}
    digest = hashlib.sha256(canonical(call).encode()).hexdigest()[:_DIGEST_LENGTH]
    if _is_retry(state, plan, digest, as_of):
        return
    work: list[Pending] = []
    # A replacement also reaches the variants that have closed since the look that it replaces.
    reached = [
        _VariantLook(keeper, plan, variant, test, step, rows, as_of, state.looks + 1)
        for variant, test in parsed.with_tests(keeper)
        if not variant.closed or (step.replace and variant.last_look == state.looks > 0)
    ]
    if not reached:
        raise AlreadyEnded(
            "The experiment has ended, and takes no more looks. If its last totals were wrong, "
            "correct each variant's test, by the test_id of its primary metric, and send the "
            "other metrics again with replace: true."
        )
    for part in reached:
        work += part.prepare()
    ends_it = state.status == "running" and all(variant.closed for variant in parsed.variants)
    if state.looks >= MAX_LOOKS and not ends_it:
        raise LimitReached(
            f"The experiment has had its {MAX_LOOKS:,} looks, and takes only one that ends it. "
            "Send the totals at its planned end, or stop it."
        )

    state.looks, state.seen = state.looks + 1, f"{state.seen} {digest}".strip()
    if state.status == "running":
        state.as_of = as_of
    call |= {"looked_at": step.looked_at, "rule": step.rule}
    keeper.record_experiment("experiment-looked", state, call, step.looked_at)
    experiments.decide_after(keeper, parsed, work, step.looked_at)


def _is_retry(state: ExperimentState, plan: ExperimentPlan, digest: str, as_of: str | None) -> bool:
    """The latest totals again are no retry if the planned end has come since: they are the last."""
    seen, end = state.seen.split(), plan.planned_end_at
    if digest not in seen:
        return False
    has_come = end is not None and str(state.as_of) < end <= str(as_of)
    return not (has_come and digest == seen[-1] and state.status == "running")


@dataclass
class _VariantLook(Generic[T]):
    """One variant's part of a look. It changes only `variant`, which is not yet kept."""

    keeper: Keeper[T]
    plan: ExperimentPlan
    variant: Variant
    test: T
    step: ExperimentLookStep
    rows: totals.Rows
    as_of: str | None
    look: int  # Its number among the experiment's looks.

    def prepare(self) -> list[Pending]:
        """Make every check, and return the work on the variant's test."""
        variant, primary, running = self.variant, self.plan.primary, self.test.status == "running"
        stage, work = self._stage(), []
        variant.skipped, variant.last_look = {}, self.look
        for metric in self.plan.metrics:
            try:
                if metric is primary and not running:
                    self._check_result_stands()
                    continue
                found = self._read(metric, stage)
                if found and metric is primary:
                    work = self._look_at_test(found, stage)
            except InvalidInput as error:
                raise error.at(f"Variant {variant.name!r}, metric {metric.name!r}") from None
        if variant.closed:
            return []
        # A test that is short of its last totals waits for them, or for a stop.
        waits = running and (self._pair(primary) is None or variant.failed_split is not None)
        if stage == "late" and running and not (self.step.final or waits):
            raise looks.past_planned_end_error(self.test).at(f"Variant {variant.name!r}")
        if self.step.final or (stage != "early" and not waits):
            on_plan = not waits and (stage == "end" or (stage == "late" and not running))
            variant.closed = "planned-end" if on_plan else "stopped"
            reason = "Its last look had no totals that could be judged."
            work = work or experiments.end_early(
                self.keeper, self.test, reason, self.step.looked_at
            )
        return work

    def _pair(self, metric: Metric) -> tuple[totals.Figures, totals.Figures] | None:
        control = self.rows.get((self.plan.control, metric.name))
        own = self.rows.get((self.variant.name, metric.name))
        return (control, own) if control and own else None

    def _stage(self) -> Stage:
        """By the primary metric's units. A variant that has won may send only its other metrics."""
        if self.variant.closed:
            return "end" if any(r.at_end for r in self.variant.readings.values()) else "early"
        pairs = [self._pair(self.plan.primary)]
        if pairs == [None] and self.test.status != "running":
            pairs = [self._pair(metric) for metric in self.plan.metrics]
        n = max((pair[0]["n"] + pair[1]["n"] for pair in pairs if pair), default=0)
        return PLANNED_END.stage(self.test.design, n, self.as_of)

    def _check_result_stands(self) -> None:
        """Replacing the look that ended a test cannot undo its result, so it must not seem to."""
        variant, test, pair = self.variant, self.test, self._pair(self.plan.primary)
        if not (self.step.replace and variant.last_test_look == self.look - 1):
            return
        if pair and test.totals not in (None, totals.as_result(*pair)):
            raise InvalidInput(
                "The look that this replaces ended the variant's test, so its result changes only "
                "by a correction. Correct the test with these totals, and then send this again.",
                field="replace",
            )
        variant.last_test_look = self.look

    def _read(self, metric: Metric, stage: Stage) -> Result | None:
        """Update a metric's reading and its alarm, and return its totals, unless it is skipped."""
        variant, at_end = self.variant, stage != "early"
        if (pair := self._pair(metric)) is None:
            variant.skipped[metric.name] = {"missing_row": {}}
            return None
        (control, own), earlier = pair, variant.readings.get(metric.name)
        if earlier and not self.step.replace:
            _check_growth(self.plan.control, earlier.control, control)
            _check_growth(variant.name, earlier.treatment, own)
        try:
            found = totals.as_result(control, own)
            if not at_end and (
                lacking := too_little_data_error(
                    wins_only.with_borrowed_variance(found), self.step.rule
                )
            ):
                raise lacking
        except TooLittleData:
            variant.skipped[metric.name] = {"too_little_data": {}}
            return None
        began = self.plan.began or ""
        size = PLANNED_END.planned_size(self.test.design, found.units or 0, began, self.as_of)
        keeps_size = earlier and not (self.step.replace and (self.test.looks or 0) <= 1)
        reading = Reading(
            control,
            own,
            earlier.planned_size if earlier and keeps_size else size,
            at_end,
            self.step.rule,
        )
        if metric.kind != "secondary":
            worse = wins_only.toward_worse(Design(better=metric.better))
            reading = reading._replace(alarm=reading.judge_one_side(worse, found).discovery)
        variant.readings[metric.name] = reading
        return found

    def _look_at_test(self, found: Result, stage: Stage) -> list[Pending]:
        keeper, test, step = self.keeper, self.test, self.step
        reading = self.variant.readings[self.plan.primary.name]
        shares = doubts.failed_split(
            reading.control["n"], reading.treatment["n"], test.split or 0.5
        )
        self.variant.failed_split = None if step.ignore_split else shares
        lacking = stage != "end" and too_little_data_error(found, step.rule)
        if lacking:
            self.variant.skipped[self.plan.primary.name] = {"too_little_data": {}}
        self.variant.held_back = bool(lacking or self.variant.failed_split)
        if self.variant.held_back or (stage == "late" and not step.final):
            return []
        self.variant.last_test_look = self.look
        own_look = LookStep(
            row=step.row,
            number=test.number,
            final=step.final,
            looked_at=step.looked_at,
            as_of=step.as_of,
            replace=step.replace,
            ignore_split=step.ignore_split,
            rule=step.rule,
            **found.as_dict(),
        )
        # A look that gives an estimate has no arms, so the test could not see the split itself.
        disclose = Pending(None, lambda: judging.note_ignored_split(keeper, test, shares))
        work = looks.prepare(keeper, test, own_look, self.plan.began)
        return [disclose, *work] if work else []


def _check_growth(arm: str, earlier: totals.Figures, now: totals.Figures) -> None:
    if now["n"] < earlier["n"]:
        raise InvalidInput(
            f"The n of {arm!r} shrank from {earlier['n']:,} to {now['n']:,}. Give the totals since "
            "the experiment began, not the latest period's. If the last look was wrong, send this "
            "one with replace: true.",
            field="n",
        )
