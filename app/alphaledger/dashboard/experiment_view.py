"""What an experiment's page shows. Tests that merely share a label are put in the same shape."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from alphaledger.contract.base import Notice
from alphaledger.contract.experiments import MetricInfo
from alphaledger.core.experiments.state import Variant
from alphaledger.core.lifecycle.experiments import is_held_back
from alphaledger.core.lifecycle.state import standing_looks
from alphaledger.dashboard import effects
from alphaledger.dashboard.board import Progress, name_of, progress_of, progress_of_experiment
from alphaledger.dashboard.effects import ShownEffect, change_of, lifted
from alphaledger.dashboard.wording import decision, directed, is_neutral, outcome
from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import LookRecord, TestRecord
from alphaledger.service import experiment_views, views
from alphaledger.service.experiment_views import LiftAtLook
from alphaledger.service.worth import lift_base, positive_baseline
from alphaledger.wording.labels import experiment_name, label

_VERDICTS = {
    "win": "It did better than the control{on}.",
    "loss": "It did worse than the control{on}.",
    "higher": "It was higher than the control{on}.",
    "lower": "It was lower than the control{on}.",
    "harm": "It looks worse than the control{on}.",
    "alarm": "It looks to have moved the other way{on}.",
    "discovery": "It differs from the control{on}, but no estimate says which way.",
    "inconclusive": "It showed no clear effect{on}. That does not mean that it has none.",
    "provisional": "It shows no clear effect{on} so far. Other tests' results may change that.",
    "undecided": "Its result{on} will be decided with its batch.",
    "running": "It has no verdict{on} yet.",
    "overdue": "Its result{on} is overdue.",
    "abandoned": "Its test{on} was abandoned.",
    "withdrawn": "Its result{on} was withdrawn.",
    "abstained": "The stream had too little budget to test it{on}.",
}


class MetricRow(NamedTuple):
    """One variant against the control, on one metric. `outcome` is a badge's word, or empty."""

    name: str
    note: str
    control: str
    treatment: str
    change: ShownEffect | None
    outcome: str
    test_id: str | None


class LiftPoint(NamedTuple):
    at: str
    change: ShownEffect


class VariantCard(NamedTuple):
    """The first of `metrics` leads, and `history` and `expected` are that metric's."""

    name: str
    decision: str
    reason: str
    metrics: Sequence[MetricRow]
    history: Sequence[LiftPoint]
    expected: ShownEffect | None
    ended_at: str | None = None  # Set if its test has ended while later looks went on.
    is_stopped: bool = False


class ExperimentView(NamedTuple):
    name: str
    team: str | None
    started_at: str
    progress: Progress
    warnings: Sequence[Notice]
    variants: Sequence[VariantCard]

    @property
    def charted(self) -> list[tuple[VariantCard, effects.LiftPlot]]:
        """The variants that have had two looks or more, each with its drawing."""
        found = [variant for variant in self.variants if len(variant.history) > 1]
        plots = effects.lift_plots([[point.change for point in each.history] for each in found])
        return list(zip(found, plots, strict=True))

    @property
    def whiskers(self) -> dict[tuple[int, int], effects.Whisker]:
        """By the places of the variant and of its metric. Each metric has one scale."""
        changes = {
            (at, place): (row.name, row.change)
            for at, variant in enumerate(self.variants)
            for place, row in enumerate(variant.metrics)
            if row.change
        }
        return effects.whiskers(changes)


def expected_change(test: TestRecord, expected: Mapping[int, float]) -> ShownEffect | None:
    return change_of({"estimate": expected.get(test.number)}, lift_base(test))


def _history_in_totals(looks: Iterable[LookRecord]) -> list[LiftPoint]:
    """The lift at each look, or else the estimate at each."""
    seen = [
        (look, positive_baseline(look.totals.get("control", {}))) for look in standing_looks(looks)
    ]
    are_lifts, points = all(base for _, base in seen), []
    for look, base in seen:
        ends = [look.interval_low, look.interval_high]
        shown = {"estimate": look.estimate, "interval": None if ends == [None, None] else ends}
        if found := change_of(look.totals | shown, base if are_lifts else None):
            points.append(LiftPoint(look.as_of or look.at, found))
    return points


def of_experiment(
    stream: Standing,
    whole: WholeExperiment,
    lifts: Mapping[str, Sequence[LiftAtLook]] = {},
    expected: Mapping[int, float] = {},
) -> ExperimentView:
    record, shown = whole.record, experiment_views.experiment(whole)
    cards, variants = [], record.read_variants()
    for variant, test, info in zip(variants, whole.tests, shown["variants"], strict=True):
        metrics = [MetricInfo.model_validate(metric) for metric in info["metrics"]]
        metrics.sort(key=lambda metric: metric.kind != "primary")
        rows = [_metric_row(metric, variant, stream) for metric in metrics]
        if held_back := is_held_back(variant, test):
            rows[0] = rows[0]._replace(note="its latest totals were not tested")
        stop = f" Reason for stopping: “{variant.stop_reason}”" if variant.stop_reason else ""
        if variant.decision == "harm" and not variant.closed:
            stop = " It is still running: consider stopping it."
        base = None if metrics[0].lift is None else metrics[0].control_value
        cards.append(
            VariantCard(
                variant.name,
                decision(variant, test, stream),
                info["reason"] + stop,
                rows,
                _history(lifts.get(variant.name, ())),
                change_of({"estimate": expected.get(test.number)}, base),
                test.finished_at if (test.looks or 0) < record.looks and not held_back else None,
                is_stopped=variant.closed == "stopped",
            )
        )
    progress = progress_of_experiment(whole, shown)
    warnings = [Notice(**each) for each in shown["warnings"]]
    return ExperimentView(name_of(whole), record.team, record.started_at, progress, warnings, cards)


def _history(looks: Sequence[LiftAtLook]) -> list[LiftPoint]:
    are_lifts, points = all(look.lift is not None for look in looks), []
    for look in looks:
        found = change_of(look._asdict(), None)
        if are_lifts and look.lift is not None:
            found = lifted(look.lift, look.lift_interval)
        points += [LiftPoint(look.as_of, found)] if found else []
    return points


def _metric_row(metric: MetricInfo, variant: Variant, stream: Standing) -> MetricRow:
    reading = variant.readings.get(metric.name)
    is_rate = reading is not None and "successes" in reading.control
    word = directed("win", metric.better, stream) if metric.verdict == "win" else ""
    if metric.alarm:
        word = "alarm" if is_neutral(stream) else "harm"
    found = change_of(dict(metric), None)
    if metric.lift is not None:
        found = lifted(metric.lift, metric.lift_interval)
    notes = [metric.kind] * (metric.kind != "primary") + _direction(metric.better, stream)
    if metric.kind == "guardrail" and (metric.better == "higher" or is_neutral(stream)):
        notes.append(f"should go {metric.better}" if is_neutral(stream) else "higher is better")
    arms = (metric.control_value, metric.treatment_value)
    control, treatment = (effects.value_text(value, is_rate) for value in arms)
    note = " · ".join(notes)
    return MetricRow(metric.name, note, control, treatment, found, word, metric.test_id)


def _direction(better: str | None, stream: Standing) -> list[str]:
    return ["lower is better"] if better == "lower" and not is_neutral(stream) else []


def what_would_end(
    stream: Standing, before: WholeExperiment, after: WholeExperiment
) -> dict[int, str]:
    """What a change would end for good, by the place of each variant that it would happen to."""
    found, win = {}, "a discovery" if is_neutral(stream) else "a win"
    pairs = zip(before.record.read_variants(), after.record.read_variants(), strict=True)
    for at, (was, now) in enumerate(pairs):
        test = after.tests[at]
        if before.tests[at].status == test.status:
            if now.closed and not was.closed:
                found[at] = "Its test has ended already. Its other metrics take no more totals."
        elif test.status == "abandoned":
            found[at] = "Its test is abandoned, since it has had no usable totals."
        elif test.rejected:
            found[at] = f"Its test ends as {win}."
        elif test.at_planned_end:
            found[at] = f"Its test reaches its planned end without {win}."
        else:
            found[at] = (
                f"Its test ends without {win}, on the much stricter test for stopping early."
            )
    return found


def of_labelled_tests(
    stream: Standing,
    tests: Sequence[TestRecord],
    looks: Sequence[LookRecord],
    expected: Mapping[int, float],
) -> ExperimentView:
    """These have verdicts, and no advice to ship: nothing says which metric was to decide."""
    variants: dict[str, list[TestRecord]] = defaultdict(list)
    for test in tests:
        variants[test.variant or ("Treatment" if test.metric else label(test))].append(test)
    cards = []
    for name, own in variants.items():
        first, word = own[0], outcome(own[0], stream)
        rows = [_row(test, stream) for test in own]
        reason = _VERDICTS[word].format(on=f" on {first.metric}" if first.metric else "")
        if worse := [row.name for row in rows[1:] if row.outcome in ("loss", "harm")]:
            reason += f" It looks worse on {', '.join(worse)}."
        history = _history_in_totals(look for look in looks if look.number == first.number)
        likely = expected_change(first, expected)
        cards.append(VariantCard(name, word, reason, rows, history, likely))
    first, about = tests[0], defaultdict(list)
    for test in tests:
        whose = " · ".join(filter(None, (test.variant, test.metric))) or label(test)
        for warning in views.warnings(test, stream.record):
            about[warning].append(whose)
    warnings = [
        Notice(code=warning.code, message=f"{', '.join(names)}: {warning.message}")
        for warning, names in about.items()
    ]
    return ExperimentView(
        experiment_name(tests), first.team, first.started_at, progress_of(tests), warnings, cards
    )


def _row(test: TestRecord, stream: Standing) -> MetricRow:
    shown = test.outcome()
    return MetricRow(
        test.metric or f"Test {test.number}",
        "".join(_direction(test.better, stream)),
        effects.arm_value(shown["control"]),
        effects.arm_value(shown["treatment"]),
        effects.change(test),
        outcome(test, stream),
        test.id,
    )
