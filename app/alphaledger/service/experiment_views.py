"""An experiment as the answer that `contract.ExperimentInfo` describes."""

import math
from typing import Any, NamedTuple

from sqlalchemy import Connection

from alphaledger.contract.experiments import MetricInfo
from alphaledger.core import times
from alphaledger.core.experiments.plan import ExperimentPlan, Metric
from alphaledger.core.experiments.state import Variant
from alphaledger.core.experiments.totals import Figures, value_of
from alphaledger.core.lifecycle.experiments import is_held_back
from alphaledger.core.lifecycle.state import standing_looks
from alphaledger.core.notices import Notice
from alphaledger.ledger.reads import experiment_rows, queries
from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import StreamRecord, TestRecord, parsed
from alphaledger.service import views
from alphaledger.wording import decisions, doubts

Interval = list[float | None] | None
_LEAST_TO_PROJECT_FROM = 3600  # Seconds of data.


def experiment(whole: WholeExperiment) -> views.Json:
    record, tests, stream = whole
    plan, variants = record.read_plan(), record.read_variants()
    pairs = list(zip(variants, tests, strict=True))
    progress, days_left = (1.0, 0.0) if record.status == "ended" else _progress(whole, plan, pairs)
    return {
        "id": record.id,
        "stream": stream.name,
        "key": record.key,
        "name": record.name,
        "team": record.team or None,
        "status": record.status,
        "progress": progress,
        "days_left": days_left,
        "warnings": [each._asdict() for pair in pairs for each in warnings(*pair, stream)],
        "variants": [_variant(plan, *pair, stream) for pair in pairs],
        "control": plan.control,
        "metrics": [metric._asdict() for metric in plan.metrics],
        "split": {arm: share / sum(plan.split.values()) for arm, share in plan.split.items()},
        "days": plan.days,
        "n_per_arm": plan.n_per_arm,
        "planned_end_at": plan.planned_end_at,
        "looks": record.looks,
        "as_of": record.as_of,
        "metadata": parsed(tests[0].metadata),
        "started_at": record.started_at,
        "ended_at": record.ended_at,
        "receipt": record.receipt,
    }


def _progress(
    whole: WholeExperiment, plan: ExperimentPlan, pairs: list[tuple[Variant, TestRecord]]
) -> tuple[float, float | None]:
    """The share of its plan that a running experiment has done, and the days left."""
    record, now = whole.record, clock.now()
    if plan.planned_end_at and plan.days:
        left = max(times.seconds_between(now, plan.planned_end_at) / times.DAY, 0.0)
        return max(1 - left / plan.days, 0.0), left
    done = min(_share_done(plan, *pair) for pair in pairs if not pair[0].closed)
    taken = times.seconds_between(record.started_at, record.as_of or record.started_at)
    if not done or taken < _LEAST_TO_PROJECT_FROM:
        return done, None
    left = taken / done - times.seconds_between(record.started_at, now)
    return done, max(left / times.DAY, 0.0)


def _share_done(plan: ExperimentPlan, variant: Variant, test: TestRecord) -> float:
    """Once a test has won, only the variant's other metrics show how far it has come."""
    sizes = {name: r.control["n"] + r.treatment["n"] for name, r in variant.readings.items()}
    running = test.status == "running"
    n: int = sizes.get(plan.primary.name, 0) if running else max(sizes.values(), default=0)
    return min(n / (test.planned_end_n or 1), 1.0)


def warnings(variant: Variant, test: TestRecord, stream: StreamRecord) -> list[Notice]:
    about = f"Variant {variant.name!r}"
    found = [Notice(code, f"{about}: {said}") for code, said in views.warnings(test, stream)]
    if variant.failed_split and is_held_back(variant, test):
        found += doubts.worded({"split_failed": variant.failed_split}, about)
    for metric, skipped in variant.skipped.items():
        found += doubts.worded(skipped, f"{about}, metric {metric!r}")
    return found


def _variant(
    plan: ExperimentPlan, variant: Variant, test: TestRecord, stream: StreamRecord
) -> views.Json:
    metrics = [
        _primary(metric, variant, test) if metric.kind == "primary" else _other(metric, variant)
        for metric in plan.metrics
    ]
    explained = [MetricInfo.model_construct(**m) for m in metrics if m["kind"] != "secondary"]
    early, neutral = not test.at_planned_end, stream.wording == "neutral"
    return {
        "name": variant.name,
        "decision": variant.decision,
        "reason": decisions.reason(variant, explained, early, neutral),
        "open": not variant.closed,
        "stopped": variant.closed == "stopped",
        "stop_reason": variant.stop_reason,
        "metrics": metrics,
    }


def _other(metric: Metric, variant: Variant) -> views.Json:
    if (reading := variant.readings.get(metric.name)) is None:
        return _metric(metric, {}, {}, None, None, alarm=False)
    found = reading.judge_both_sides(metric)
    interval = list(found.interval) if found.interval else None
    return _metric(
        metric, reading.control, reading.treatment, found.estimate, interval, reading.alarm
    )


def _primary(metric: Metric, variant: Variant, test: TestRecord) -> views.Json:
    own = {
        "test_id": test.id,
        "alpha_t": test.alpha_t,
        "p_value": test.sequential_p_value if test.status == "running" else test.p_value,
        "verdict": test.verdict,
    }
    reading = variant.readings.get(metric.name)
    # Totals that the test did not take are shown only to explain an alarm, or the end of one.
    if is_held_back(variant, test) and reading and (reading.alarm or test.alarm):
        shown = _other(metric, variant)
        for ends in filter(None, (shown["interval"], shown["lift_interval"])):
            ends[0 if metric.better == "higher" else 1] = None  # Nothing was tested for a win.
        return shown | own
    totals = parsed(test.result) or {}
    control, treatment = totals.get("control", {}), totals.get("treatment", {})
    if "estimate" in totals and reading:
        control, treatment = reading.control, reading.treatment
        if test.corrections:  # The mean that went with the original estimate is outdated.
            treatment = {"n": treatment["n"]}
    return _metric(metric, control, treatment, test.estimate, test.interval, bool(test.alarm)) | own


def _metric(
    metric: Metric,
    control: Figures,
    treatment: Figures,
    estimate: float | None,
    interval: Interval,
    alarm: bool,
) -> views.Json:
    base, value = value_of(control), value_of(treatment)
    if value is None and base is not None and estimate is not None:
        value = base + estimate
    lift, lift_interval = _as_lift(base, estimate, interval)
    return {
        **metric._asdict(),
        "control_value": base,
        "treatment_value": value,
        "control_n": control.get("n"),
        "treatment_n": treatment.get("n"),
        "estimate": estimate,
        "interval": interval,
        "lift": lift,
        "lift_interval": lift_interval,
        "alarm": alarm,
    }


def _as_lift(
    base: float | None, estimate: float | None, interval: Interval
) -> tuple[float | None, Interval]:
    if base is None or base <= 0 or estimate is None:
        return None, None

    def over_base(figure: float | None) -> float | None:
        return figure / base if figure is not None and math.isfinite(figure / base) else None

    return over_base(estimate), interval and [over_base(end) for end in interval]


class LiftAtLook(NamedTuple):
    as_of: str
    estimate: float
    interval: Interval
    lift: float | None
    lift_interval: Interval


def lifts_over_time(connection: Connection, whole: WholeExperiment) -> dict[str, list[LiftAtLook]]:
    """For each variant, its primary metric at each look that its test took."""
    record, plan = whole.record, whole.record.read_plan()
    wanted = (plan.control, plan.primary.name)
    bases: dict[int, float | None] = {}  # The control's value, by the place of its look's event.
    for call in experiment_rows.look_up_calls(connection, record.stream_id, [record.number]):
        rows: list[dict[str, Any]] = call.arguments.get("totals", [])
        for row in (row for row in rows if (row["arm"], row["metric"]) == wanted and row["n"]):
            bases[call.seq] = value_of(row)
    looks = queries.look_up_looks(connection, record.stream_id, record.test_numbers(plan))
    found: dict[str, list[LiftAtLook]] = {}
    for name, test in zip(plan.variants, whole.tests, strict=True):
        found[name] = []
        for look in standing_looks(look for look in looks if look.number == test.number):
            base = bases[max(seq for seq in bases if seq < look.seq)]
            ends = [look.interval_low, look.interval_high]
            lifts = _as_lift(base, look.estimate, ends)
            found[name].append(LiftAtLook(look.as_of or look.at, look.estimate, ends, *lifts))
    return found
