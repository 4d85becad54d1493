"""What a stream's wins are likely worth: `core.worth`, applied to stored tests."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from alphaledger.contract import report as shapes
from alphaledger.core import worth
from alphaledger.core.experiments.totals import Figures, value_of
from alphaledger.core.inference.fixed_size import contrast_of
from alphaledger.core.worth import Expectation, Prior, Score
from alphaledger.ledger.reads import report_counts
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord, parsed
from alphaledger.wording import reports as words
from alphaledger.wording.labels import label

_LISTED = 200


class Scored(NamedTuple):
    """`standard_error` turns the score into the estimate's units, if the test has an estimate."""

    test: TestRecord
    score: Score
    standard_error: float | None


class Valued(NamedTuple):
    """A test's gain, as it was measured and as expected. Both are positive for better."""

    test: TestRecord
    claimed: float
    expected: Expectation


def positive_baseline(control: Figures) -> float | None:
    """The control's rate or mean, if an estimate over it is a lift, and a finite one."""
    value = value_of(control) or 0.0
    return value if value >= 1e-100 else None


def lift_base(test: TestRecord) -> float | None:
    """What the test's estimate is divided by to give a relative lift. None if there is no lift."""
    if control := (parsed(test.result) or {}).get("control"):
        return positive_baseline(control)
    return 1.0 if (parsed(test.metadata) or {}).get("estimate_is_lift") is True else None


def _scored(tests: Iterable[TestRecord]) -> list[Scored]:
    """Those that finished, and whose results have a direction."""
    found = []
    for test in tests:
        design, z, share = test.design, None, 1.0
        if test.status != "finished":
            continue
        if totals := test.totals:
            contrast = contrast_of(totals)
            z = contrast.estimate / contrast.standard_error
            planned = test.planned_size or design.planned_n
            if planned and totals.units and not test.at_planned_end:
                share = totals.units / planned
        elif test.p_value is not None and not test.takes_looks:
            given = test.p_value if test.given_p_value is None else test.given_p_value
            z = worth.z_of_p_value(given, design.alternative, test.estimate)
        if z is not None:
            z = worth.bounded(z)
            size = abs(test.estimate / z) if test.estimate and abs(z) > 1e-9 else None
            found.append(Scored(test, Score(z if design.better == "higher" else -z, share), size))
    return found


def _tests_for_prior(connection: Connection, stream: Standing) -> list[Scored]:
    return _scored(report_counts.latest_with_direction(connection, stream, worth.MOST_TESTS))


def _valued(prior: Prior, tests: Iterable[Scored]) -> list[Valued]:
    sized = [(each, each.standard_error) for each in tests if each.standard_error]
    effects = prior.expect([each.score for each, _ in sized])
    return [
        Valued(each.test, each.score.z * size, effect.scaled(size))
        for (each, size), effect in zip(sized, effects, strict=True)
    ]


def expected_estimates(
    connection: Connection, stream: Standing, tests: Iterable[TestRecord]
) -> dict[int, float]:
    """By number, the estimate that each win among these is likely to hold up at."""
    wins = _scored(test for test in tests if test.verdict == "win")
    if not wins or len(basis := _tests_for_prior(connection, stream)) < worth.FEWEST_TESTS:
        return {}
    prior = Prior.fit([each.score for each in basis])
    return {
        each.test.number: each.expected.mean * (1 if each.test.design.better == "higher" else -1)
        for each in _valued(prior, wins)
    }


def worth_of(
    connection: Connection, stream: Standing, tests: Sequence[TestRecord], partial: bool
) -> shapes.Worth:
    """The worth of the wins among `tests`. `partial` says that the report covers more tests."""
    scored, is_whole = _scored(tests), len(tests) == stream.head.started
    basis = scored[-worth.MOST_TESTS :] if is_whole else _tests_for_prior(connection, stream)
    if len(basis) < worth.FEWEST_TESTS:
        why = words.too_few_for_worth(len(basis), worth.FEWEST_TESTS)
        return shapes.Worth(available=False, fitted_on=len(basis), summary=why)
    prior = Prior.fit([each.score for each in basis])
    wins = _best_variants(_valued(prior, (each for each in scored if each.test.verdict == "win")))
    passing = [each for each in scored if each.score.z >= worth.USUAL_Z]
    near = (each for each in passing if each.test.verdict == "inconclusive")
    extra = _best_variants(_valued(prior, near))
    # An experiment that has a winner already gains nothing from a second one.
    added = [each for key, each in extra.items() if key not in wins]
    metrics = _by_metric(wins.values())
    found = shapes.Worth(
        available=True,
        fitted_on=len(basis),
        metrics=metrics,
        uncorrected=_by_metric(added),
        wins_at_0_05=len(passing),
        false_at_0_05=worth.false_wins_at_usual_level([each.score for each in scored]),
        extra_tests=[as_reported_test(each.test) for each in reversed(added[-_LISTED:])],
        latest_tests=len(tests) if partial else None,
        summary=words.worth_of_wins(metrics, len(tests) if partial else None),
    )
    return found.model_copy(update={"uncorrected_summary": words.worth_at_usual_level(found)})


def _best_variants(wins: Iterable[Valued]) -> dict[object, Valued]:
    """Only one variant of an experiment can ship, so for each metric only the best counts."""
    best: dict[object, Valued] = {}
    for win in wins:
        test = win.test
        labelled = (test.team, test.experiment, test.metric) if test.experiment else None
        key = test.experiment_number or labelled or test.number
        if key not in best or win.expected.mean > best[key].expected.mean:
            best[key] = win
    return best


def _by_metric(wins: Iterable[Valued]) -> list[shapes.MetricWorth]:
    metrics: dict[str | None, list[Valued]] = defaultdict(list)
    for win in wins:
        metrics[win.test.metric].append(win)
    found = []
    for metric, own in metrics.items():
        bases = [base for win in own if (base := lift_base(win.test))]
        sums = _sums(own, [1.0] * len(own))
        lift = _sums(own, bases) if len(bases) == len(own) else None
        found.append(shapes.MetricWorth(metric=metric, wins=len(own), lift=lift, **dict(sums)))
    return sorted(found, key=lambda each: (-each.wins, each.metric or ""))


def _sums(wins: Sequence[Valued], bases: Sequence[float]) -> shapes.Gain:
    pairs = list(zip(wins, bases, strict=True))
    effects = [win.expected.scaled(1 / base) for win, base in pairs]
    low, high = worth.likely_range(effects)
    return shapes.Gain(
        claimed=math.fsum(win.claimed / base for win, base in pairs),
        expected=math.fsum(effect.mean for effect in effects),
        low=low,
        high=high,
    )


def as_reported_test(test: TestRecord) -> shapes.ReportedTest:
    base = lift_base(test)
    return shapes.ReportedTest(
        test_id=test.id,
        index=test.number,
        name=label(test),
        team=test.team or None,
        estimate=test.estimate,
        lift=test.estimate / base if base and test.estimate is not None else None,
        **{name: getattr(test, name) for name in ("p_value", "e_value", "alpha_t", "verdict")},
    )
