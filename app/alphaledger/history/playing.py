"""Makes a history's calls on a stream, and keeps what became of each test."""

import math
from array import array
from typing import Any, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.findings import Finding, Interval, judge
from alphaledger.core.looks import Look, judge_look
from alphaledger.core.results import Design, Result, parse_design, parse_look, parse_result
from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep
from alphaledger.core.stream import Stream

RUNNING, FINISHED, REJECTED, UNDECIDED, ABANDONED, ABSTAINED, UNTESTED = range(7)
_PLAIN = Design()


class _Seen(NamedTuple):
    """A sequential test's latest look, and its sequential p-value before that."""

    totals: Result
    look: Look
    earlier_p: float | None


class Player:
    """Tests are listed from 0, and keyed by their number from 1. A missing number is NaN."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self._evidence = stream, stream.procedure.evidence.name
        self.levels, self.values, self.estimates = array("d"), array("d"), array("d")
        self.states = bytearray()
        self.designs: dict[int, Design] = {}
        self.intervals: dict[int, Interval] = {}
        # Under a procedure that decides later: the latest decision about each test.
        self.decisions: dict[int, Any] = {}
        self.overpaid: set[int] = set()
        self._seen: dict[int, _Seen] = {}
        self._budgeted: dict[int, float | None] = {}  # Results that a correction came too late for.

    def start(self, step: StartStep) -> int:
        design = (step.alternative, step.better, step.planned_n)
        given: dict[str, Any] = step.fields or {}
        if step.dataset is not None or step.own_batch:
            given = given | {"dataset": step.dataset, "own_batch": step.own_batch}
        test = self.stream.start(lag=step.lag, batch=step.batch, team=step.team, **given)
        if any(design):
            self.designs[test.index] = parse_design(*design)
        self.levels.append(test.alpha_t)
        self.values.append(math.nan)
        self.estimates.append(math.nan)
        self.states.append(RUNNING if test.status == "running" else ABSTAINED)
        return test.index

    def end(self, step: EndStep) -> None:
        number = step.number
        if self.states[number - 1] != RUNNING:
            return
        if step.p_value is not None or step.e_value is not None:
            self._finish(number, Finding(step.p_value, step.e_value, step.estimate, None, False))
        elif given := step.result():
            self._finish(number, self._judged(number, given))
        else:
            self.stream.abandon(number)
            self.states[number - 1] = ABANDONED

    def look(self, step: LookStep) -> None:
        number = step.number
        if self.states[number - 1] != RUNNING:
            return
        totals, seen = parse_look(step.result()), self._seen.get(number)
        if seen is None or seen.totals != totals:
            earlier_p = seen and seen.look.sequential_p_value
            look = self._looked(number, totals, seen and seen.totals, earlier_p)
            seen = self._seen[number] = _Seen(totals, look, earlier_p)
        if step.final or seen.look.finding.discovery:
            self._finish(number, seen.look.finding)

    def correct(self, step: CorrectStep) -> None:
        number, stream = step.number, self.stream
        if step.withdraw == bool(step.result()):
            raise InvalidInput("A correction gives either a result or withdraw.")
        finding = Finding(None, None, None, None, False)
        if not step.withdraw:
            finding = self._corrected(number, step.result())
        original, value = self._value(number), self._value_of(finding)
        if not stream.correct(number, finding.p_value, e_value=finding.e_value):
            original = self._budgeted.setdefault(number, original)
            if stream.procedure.overpaid(original, value, self._threshold(number)):
                self.overpaid.add(number)
        self._record(number, finding, stream.procedure.is_discovery(value, self._threshold(number)))
        if step.withdraw:
            self.states[number - 1] = ABANDONED
        elif stream.procedure.needs_batch and number not in self.decisions:
            self.states[number - 1] = UNDECIDED

    def take_decisions(self) -> None:
        for decision in self.stream.decisions():
            self.decisions[decision.index] = decision
            if decision.rejected is not None:
                self.states[decision.index - 1] = REJECTED if decision.rejected else FINISHED

    def _finish(self, number: int, finding: Finding) -> None:
        self._record(number, finding, self.stream.finish(number, finding[0], e_value=finding[1]))
        if self.stream.procedure.decides_later:  # Until its decision has been taken.
            self.states[number - 1] = UNDECIDED

    def _record(self, number: int, finding: Finding, rejected: bool) -> None:
        value, estimate = self._value_of(finding), finding.estimate
        self.values[number - 1] = math.nan if value is None else value
        self.estimates[number - 1] = math.nan if estimate is None else estimate
        self.states[number - 1] = REJECTED if rejected else FINISHED
        self.intervals.pop(number, None)
        if finding.interval and not self.stream.procedure.decides_later:
            self.intervals[number] = finding.interval

    def _value(self, number: int) -> float | None:
        return None if math.isnan(self.values[number - 1]) else self.values[number - 1]

    @staticmethod
    def _value_of(finding: Finding) -> float | None:
        return finding.e_value if finding.p_value is None else finding.p_value

    def _threshold(self, number: int) -> float:
        decision = self.decisions.get(number)
        return self.levels[number - 1] if decision is None else float(decision.threshold or 0)

    def _judged(self, number: int, given: dict[str, Any]) -> Finding:
        design, result = self.designs.get(number, _PLAIN), parse_result(given)
        if design.planned_n is not None and result.kind != "given":
            raise InvalidInput("A test with a planned_n ends by a look.", field="planned_n")
        level = None if self.stream.procedure.decides_later else self.levels[number - 1]
        return judge(result, design, level, self._evidence)

    def _looked(
        self, number: int, totals: Result, previous: Result | None, earlier_p: float | None
    ) -> Look:
        design, level = self.designs.get(number, _PLAIN), self.levels[number - 1]
        return judge_look(
            totals, design, level, self._evidence, previous=previous, previous_p=earlier_p
        )

    def _corrected(self, number: int, given: dict[str, Any]) -> Finding:
        """A sequential test's corrected totals take the place of its last look."""
        sequential = self.designs.get(number, _PLAIN).planned_n is not None
        if not sequential or given.keys() & {"p_value", "e_value"}:
            return self._judged(number, given)
        seen = self._seen.get(number)
        if seen and "standard_error" in given:
            given = {"n": seen.totals.units} | given
        return self._looked(number, parse_look(given), None, seen and seen.earlier_p).finding
