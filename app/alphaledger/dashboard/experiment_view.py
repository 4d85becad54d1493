"""What an experiment's page shows. Tests that merely share a label are put in the same shape."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from alphaledger.contract.base import Notice
from alphaledger.core.lifecycle.state import standing_looks
from alphaledger.dashboard.board import Progress, progress_of
from alphaledger.dashboard.results import Change, arm_value, change, change_of
from alphaledger.dashboard.scales import LiftPlot, Span, Whisker, lift_plots, whiskers
from alphaledger.dashboard.wording import outcome
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import LookRecord, TestRecord
from alphaledger.service import views
from alphaledger.service.worth import lift_base, value_of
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
    change: Change | None
    outcome: str
    test_id: str | None


class LiftPoint(NamedTuple):
    at: str
    change: Change


class VariantCard(NamedTuple):
    """The first of `metrics` leads, and `history` and `expected` are that metric's."""

    name: str
    decision: str
    reason: str
    metrics: Sequence[MetricRow]
    history: Sequence[LiftPoint]
    expected: Change | None


class ExperimentView(NamedTuple):
    name: str
    team: str | None
    started_at: str
    progress: Progress
    warnings: Sequence[Notice]
    variants: Sequence[VariantCard]

    @property
    def charted(self) -> list[tuple[VariantCard, LiftPlot]]:
        """The variants that have had two looks or more, each with its drawing."""
        found = [variant for variant in self.variants if len(variant.history) > 1]
        plots = lift_plots([[point.change.span for point in each.history] for each in found])
        return list(zip(found, plots, strict=True))

    @property
    def whiskers(self) -> dict[tuple[int, int], Whisker]:
        """By the places of the variant and of its metric. Each metric has one scale."""
        scales: dict[object, dict[tuple[int, int], Span]] = defaultdict(dict)
        for at, variant in enumerate(self.variants):
            for place, row in enumerate(variant.metrics):
                if row.change:
                    scales[row.name, row.change.is_lift][at, place] = row.change.span
        return {key: each for spans in scales.values() for key, each in whiskers(spans).items()}


def expected_change(test: TestRecord, expected: Mapping[int, float]) -> Change | None:
    return change_of({"estimate": expected.get(test.number)}, lift_base(test))


def history_of(looks: Iterable[LookRecord]) -> list[LiftPoint]:
    """The lift at each look, or else the estimate at each."""
    seen = [(look, value_of(look.totals.get("control"))) for look in standing_looks(looks)]
    are_lifts, points = all(base for _, base in seen), []
    for look, base in seen:
        ends = [look.interval_low, look.interval_high]
        shown = {"estimate": look.estimate, "interval": None if ends == [None, None] else ends}
        if found := change_of(look.totals | shown, base if are_lifts else None):
            points.append(LiftPoint(look.as_of or look.at, found))
    return points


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
        cards.append(
            VariantCard(
                name,
                word,
                reason,
                rows,
                history_of(look for look in looks if look.number == first.number),
                expected_change(first, expected),
            )
        )
    first, about = tests[0], defaultdict(list)
    for test in tests:
        for warning in views.warnings(test, stream.record):
            about[warning].append(
                " · ".join(filter(None, (test.variant, test.metric))) or label(test)
            )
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
        "lower is better" if test.better == "lower" else "",
        arm_value(shown["control"]),
        arm_value(shown["treatment"]),
        change(test),
        outcome(test, stream),
        test.id,
    )
