"""An experiment's life: its start, its stops, and each variant's decision."""

from functools import partial
from typing import NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.experiments.plan import ExperimentPlan, parse_plan
from alphaledger.core.experiments.state import ExperimentState, Variant
from alphaledger.core.fields import design_of, parse_design
from alphaledger.core.lifecycle import endings, looks
from alphaledger.core.lifecycle.keeper import Keeper, Pending, T
from alphaledger.core.lifecycle.state import TestState, canonical
from alphaledger.core.options import unknown_name
from alphaledger.core.steps import EndStep, ExperimentStep, StopStep


class ParsedExperiment(NamedTuple):
    """An experiment with its stored parts read, to be changed and then `decide`d."""

    state: ExperimentState
    plan: ExperimentPlan
    variants: list[Variant]

    @classmethod
    def of(cls, state: ExperimentState) -> "ParsedExperiment":
        return cls(state, state.read_plan(), state.read_variants())

    def with_tests(self, keeper: Keeper[T]) -> list[tuple[Variant, T]]:
        tests = keeper.numbered(self.state.test_numbers(self.plan))
        return list(zip(self.variants, tests, strict=True))


def check_wins_only(keeper: Keeper[T]) -> None:
    if not keeper.wins_only:
        raise InvalidInput(
            "Experiments need a stream for wins only, and a stream's settings never change. Use "
            "a stream that was made with wins_only.",
            field="stream",
        )


def start(keeper: Keeper[T], step: ExperimentStep) -> ExperimentState:
    """Make an experiment of its variants' tests, which must be the latest to have started."""
    check_wins_only(keeper)
    plan = parse_plan(step.plan, None)
    variants = canonical([Variant(name).as_dict() for name in plan.variants])
    state = ExperimentState(step.number, canonical(plan.as_dict()), variants, step.key, step.name)
    numbers, tests = state.test_numbers(plan), []
    for name, number in zip(plan.variants, numbers, strict=True):
        test = keeper.running(number) if numbers[-1] == keeper.tally.started else None
        planned = parse_design(**plan.test_fields(name))
        if not test or test.looks or test.experiment_number or design_of(test) != planned:
            raise InvalidInput(f"Test {number} is not the one that variant {name!r} would start.")
        tests.append(test)
    for test in tests:
        test.experiment_number = step.number
        keeper.mark_changed(test)
    state = keeper.add_experiment(state)
    call = {"plan": plan.as_dict(), "key": step.key, "name": step.name}
    keeper.record_experiment("experiment-started", state, call)
    return state


def stop(keeper: Keeper[T], state: ExperimentState, step: StopStep) -> None:
    """Stop one variant or all. Those that take no more totals already are left as they are."""
    parsed = ParsedExperiment.of(state)
    if step.variant not in (None, *parsed.plan.variants):
        refusal = unknown_name("variant", str(step.variant), parsed.plan.variants)
        raise InvalidInput(refusal.detail, field="variant")
    chosen = [
        (variant, test)
        for variant, test in parsed.with_tests(keeper)
        if not variant.closed and step.variant in (None, variant.name)
    ]
    if not chosen:
        return
    work: list[Pending] = []
    for variant, test in chosen:
        variant.closed, variant.stop_reason = "stopped", step.reason
        work += end_early(keeper, test, step.reason, step.stopped_at)
    call = {"reason": step.reason, "variant": step.variant, "stopped_at": step.stopped_at}
    keeper.record_experiment("experiment-stopped", state, call, step.stopped_at)
    decide_after(keeper, parsed, work, step.stopped_at)


def end_early(keeper: Keeper[T], test: T, reason: str, at: str | None) -> list[Pending]:
    """The work that ends a running test on its latest look, or abandons it if it had none."""
    if test.status != "running":
        return []
    if test.looks:
        return [Pending("finished", partial(looks.conclude, keeper, test, at))]
    abandon = EndStep(0, test.number, reason=reason, finished_at=at)
    return [Pending("abandoned", partial(endings.end, keeper, test, abandon))]


def redecide_after_test(keeper: Keeper[T], number: int, at: str | None) -> None:
    """Decide again, after one of an experiment's tests was abandoned or corrected by itself."""
    parsed = ParsedExperiment.of(keeper.experiment(number))
    for variant, test in parsed.with_tests(keeper):
        if test.status == "abandoned" and not variant.closed:
            variant.closed, variant.stop_reason = "stopped", test.reason
    decide_after(keeper, parsed, [], at)


def decide_after(
    keeper: Keeper[T], parsed: ParsedExperiment, work: list[Pending], at: str | None
) -> None:
    """Do the work on an experiment's tests, and then keep the experiment with its decisions."""
    keeper.queue_first(*work, Pending(None, partial(_decide, keeper, parsed, at)))
    keeper.run_pending()


def _decide(keeper: Keeper[T], parsed: ParsedExperiment, at: str | None) -> None:
    state, news = parsed.state, []
    for variant, test in parsed.with_tests(keeper):
        previous, variant.decision = variant.decision, _decision(parsed.plan, variant, test)
        if variant.decision != previous:
            facts = {"variant": variant.name, "decision": variant.decision, "previous": previous}
            announce = partial(keeper.record_decision, state, test, facts)
            news.append(Pending("variant-decided", announce))
    state.variants = canonical([variant.as_dict() for variant in parsed.variants])
    state.decisions = " ".join(sorted({variant.decision for variant in parsed.variants}))
    if state.status == "running" and all(variant.closed for variant in parsed.variants):
        state.status, state.ended_at = "ended", at or keeper.time_of_call()
    keeper.mark_experiment_changed(state)
    keeper.queue_first(*news)


def is_held_back(variant: Variant, test: TestState) -> bool:
    """Whether the latest primary totals are only in the variant's reading, and not in its test.

    That is so after a failed split, with too little data, or once the test has been abandoned.
    """
    return (variant.held_back or test.status == "abandoned") and not test.corrections


def _decision(plan: ExperimentPlan, variant: Variant, test: TestState) -> str:
    alarms = {name: reading.alarm for name, reading in variant.readings.items()}
    if not is_held_back(variant, test):
        alarms[plan.primary.name] = bool(test.alarm)
    if any(alarms.values()):
        return "harm"
    if test.status == "running":
        return "running"
    return "ship" if test.verdict == "win" else "inconclusive"
