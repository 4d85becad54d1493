"""Calls on experiments: starting one, looking at it and stopping it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

from alphaledger.core import lifecycle
from alphaledger.core.errors import AlphaledgerError, KeyReused
from alphaledger.core.experiments.plan import ExperimentPlan, parse_plan
from alphaledger.core.lifecycle import experiments
from alphaledger.core.steps import ExperimentStep, StartStep
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Operation
from alphaledger.ledger.changes.operations.starting import StartTest, check_same
from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.storage.records import ExperimentRecord, no_experiment


def _whole(book: Book, record: ExperimentRecord) -> WholeExperiment:
    """A copy, since a later call in the same commit must not show in this one's answer."""
    tests = book.numbered(record.test_numbers(record.read_plan()))
    return WholeExperiment(copy(record), list(map(copy, tests)), book.stream)


@dataclass
class StartExperiment(Operation[tuple[WholeExperiment, bool]]):
    """`shared` has the experiment's key, and the fields that each variant's test starts with.

    It gives the experiment, and whether that is new.
    """

    plan: Mapping[str, Any]
    shared: StartStep

    def apply(self, book: Book) -> tuple[WholeExperiment, bool]:
        shared = self.shared
        self.caller.require_team(shared.team)
        experiments.check_wins_only(book)
        if shared.key is not None and (earlier := book.experiments.keyed(shared.team, shared.key)):
            self._check_same(book, earlier)
            return _whole(book, earlier), False
        plan, number = parse_plan(self.plan, book.now), book.head.started + 1
        for variant in plan.variants:
            try:
                StartTest(
                    self.caller, self._test_step(plan, variant, number), in_experiment=True
                ).apply(book)
            except AlphaledgerError as error:
                if book.head.started < number:
                    raise
                raise error.at(f"No variant was started, since {variant!r} would not fit") from None
        experiments.start(book, ExperimentStep(0, number, plan.as_dict(), shared.key, shared.name))
        return _whole(book, book.experiment(number)), True

    def _test_step(self, plan: ExperimentPlan, variant: str, number: int) -> StartStep:
        label = self.shared.key or self.shared.name or f"experiment-{number}"
        return self.shared._replace(key=None, experiment=label, **plan.test_fields(variant))

    def _check_same(self, book: Book, earlier: ExperimentRecord) -> None:
        plan, had = parse_plan(self.plan, earlier.started_at), earlier.read_plan()
        try:
            for name, value in plan._asdict().items():
                if getattr(had, name) != value:
                    raise KeyReused("", differs=name)
            [first] = book.numbered([earlier.number])
            check_same(book, self._test_step(plan, plan.variants[0], earlier.number), first)
        except KeyReused as error:
            raise KeyReused(
                f"The key {earlier.key!r} started an experiment with another "
                f"{error.extra['differs']}. Repeat that start exactly, or give a new experiment a "
                "new key.",
                field="key",
                experiment_id=earlier.id,
            ) from None


@dataclass
class ChangeExperiment(Operation[WholeExperiment]):
    """Look at an experiment or stop it, as the step says, unless that is a retry."""

    step: lifecycle.ExperimentChange

    def apply(self, book: Book) -> WholeExperiment:
        if not self.caller.sees(book.stream.name):
            raise no_experiment()
        record = book.experiment(self.step.number)
        self.caller.require_team(record.team)
        lifecycle.change_experiment(book, self.step)
        return _whole(book, record)
