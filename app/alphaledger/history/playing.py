"""Makes a history's calls on a stream, and keeps what became of each test."""

import math
from array import array
from typing import Any, NamedTuple

from alphaledger.core.decisions import Decision
from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.findings import Finding, Interval, judge, reaches
from alphaledger.core.inference.sequential import Look, judge_look
from alphaledger.core.results import Design, Result, parse_design, parse_look, parse_result
from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep
from alphaledger.core.stream import Stream

RUNNING, FINISHED, REJECTED, UNDECIDED, ABANDONED, ABSTAINED, UNTESTED = range(7)
_PLAIN = Design()
_NOTHING = Finding(None, None, None, None, False)


class _Seen(NamedTuple):
    """A sequential test's latest look, and its sequential p-value before that."""

    totals: Result
    look: Look
    earlier_p: float | None


class Player:
    """Tests are listed from 0, and keyed by their number from 1. A missing number is NaN."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self._evidence = stream, stream.procedure.evidence.name
        self._later = stream.procedure.decides_later
        self.levels, self.values, self.estimates = array("d"), array("d"), array("d")
        self.states = bytearray()
        self.designs: dict[int, Design] = {}
        self.intervals: dict[int, Interval] = {}
        # Under a procedure that decides later: the latest decision about each test.
        self.decisions: dict[int, Decision] = {}
        self.overpaid: set[int] = set()
        self._seen: dict[int, _Seen] = {}
        self._summaries: dict[int, Result] = {}  # A later decision gives each a new interval.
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
            self._record(number, _NOTHING, ABANDONED)

    def look(self, step: LookStep) -> None:
        number = step.number
        if self.states[number - 1] != RUNNING:
            return
        totals, seen = parse_look(step.result()), self._seen.get(number)
        if seen is None or seen.totals != totals:
            earlier_p = seen and seen.look.sequential_p_value
            look = self._looked(number, totals, seen and seen.totals, earlier_p)
            seen = self._seen[number] = _Seen(totals, look, earlier_p)
        elif not step.final:
            return
        finding = seen.look.finding
        if step.final or reaches(finding.p_value, finding.e_value, self._bar(number)):
            self._finish(number, finding)
        else:
            self._record(number, finding._replace(p_value=None, e_value=None), RUNNING)

    def correct(self, step: CorrectStep) -> None:
        number, stream = step.number, self.stream
        if step.withdraw == bool(step.result()):
            raise InvalidInput("A correction gives either a result or withdraw.")
        self._summaries.pop(number, None)
        finding = _NOTHING if step.withdraw else self._corrected(number, step.result())
        original, value = self._value(number), self._value_of(finding)
        if not stream.correct(number, finding.p_value, e_value=finding.e_value):
            original = self._budgeted.setdefault(number, original)
            decision = self.decisions.get(number)
            levels = (self._bar(number) or 0.0, (decision and decision.decision_level) or 0.0)
            if stream.procedure.overpaid(original, value, *levels):
                self.overpaid.add(number)
        found = reaches(finding.p_value, finding.e_value, self._bar(number))
        self._record(number, finding, REJECTED if found else FINISHED)
        if step.withdraw:
            self.states[number - 1] = ABANDONED
        elif stream.procedure.needs_batch and number not in self.decisions:
            self.states[number - 1] = UNDECIDED

    def take_decisions(self) -> None:
        for decision in self.stream.decisions():
            number, before = decision.index, self.decisions.get(decision.index)
            self.decisions[number] = decision
            if decision.rejected is None:
                continue
            state = REJECTED if decision.rejected else FINISHED
            changed = (
                state != self.states[number - 1] or not before or before.final != decision.final
            )
            self.states[number - 1] = state
            if changed and number in self._summaries:
                self._show_interval(number, self._judged_again(number))

    def is_stale(self, number: int) -> bool:
        """Whether a later decision rests on an earlier look than the test's latest totals."""
        looked = number in self._seen and number in self._summaries
        return looked and self.states[number - 1] == REJECTED and number not in self.intervals

    def _finish(self, number: int, finding: Finding) -> None:
        found = self.stream.finish(number, finding.p_value, e_value=finding.e_value)
        state = REJECTED if found else FINISHED
        self._record(number, finding, UNDECIDED if self._later else state)

    def _record(self, number: int, finding: Finding, state: int) -> None:
        value, estimate = self._value_of(finding), finding.estimate
        self.values[number - 1] = math.nan if value is None else value
        self.estimates[number - 1] = math.nan if estimate is None else estimate
        self.states[number - 1] = state
        self._show_interval(number, finding if state != UNDECIDED else _NOTHING)

    def _show_interval(self, number: int, finding: Finding) -> None:
        self.intervals.pop(number, None)
        if finding.interval:
            self.intervals[number] = finding.interval

    def _value(self, number: int) -> float | None:
        return None if math.isnan(self.values[number - 1]) else self.values[number - 1]

    @staticmethod
    def _value_of(finding: Finding) -> float | None:
        return finding.e_value if finding.p_value is None else finding.p_value

    def _bar(self, number: int) -> float | None:
        """The level that a result is judged against. None while its batch is undecided."""
        if decision := self.decisions.get(number):
            return decision.threshold
        return None if self.stream.procedure.needs_batch else self.levels[number - 1]

    def _judged(self, number: int, given: dict[str, Any]) -> Finding:
        design, result = self.designs.get(number, _PLAIN), parse_result(given)
        if design.planned_n is not None and result.kind != "given":
            raise InvalidInput("A test with a planned_n ends by a look.", field="planned_n")
        if self._later and result.kind != "given":
            self._summaries[number] = result
        return judge(result, design, self._bar(number), self._evidence)

    def _judged_again(self, number: int) -> Finding:
        design, totals = self.designs.get(number, _PLAIN), self._summaries[number]
        if design.planned_n is None:
            return judge(totals, design, self._bar(number), self._evidence)
        p_value = self._value(number) if self._evidence == "p_value" else None
        return self._looked(number, totals, None, p_value).finding

    def _looked(
        self, number: int, totals: Result, previous: Result | None, earlier_p: float | None
    ) -> Look:
        design, level = self.designs.get(number, _PLAIN), self.levels[number - 1]
        if self._later:
            self._summaries[number] = totals
        bar = self._bar(number)
        return judge_look(
            totals,
            design,
            level,
            self._evidence,
            previous=previous,
            previous_p=earlier_p,
            threshold=bar,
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
