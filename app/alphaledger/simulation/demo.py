"""The simulated streams of `alphaledger demo`. No result here is real."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from alphaledger.core import times
from alphaledger.core.experiments.plan import parse_plan
from alphaledger.core.steps import (
    ArmTotals,
    CloseDatasetStep,
    CorrectStep,
    EndStep,
    ExperimentLookStep,
    ExperimentStep,
    StartStep,
    Step,
    StopStep,
)

_DAILY_LOOKS_FOR = 45  # Days. Older experiments have a look a week, so that the demo starts soon.

# A step with its day, counted from now, so negative in the past.
Dated = tuple[float, Step]


def _stamp(now: str, day: float) -> str:
    return times.after(now, day * times.DAY)


@dataclass(frozen=True)
class SimulatedMetric:
    """A proportion, or with an `sd` a mean. `usual` is the control arm's value."""

    name: str
    usual: float
    sd: float | None = None
    kind: str = "primary"
    better: str = "higher"

    def lift_of(self, standard_errors: float, per_arm: int) -> float:
        """The lift that is so many standard errors between two arms of this size."""
        sd = self.sd or math.sqrt(self.usual * (1 - self.usual))
        return standard_errors * sd * math.sqrt(2 / per_arm) / self.usual

    def totals(self, rng: np.random.Generator, lift: float, daily: list[int]) -> list[ArmTotals]:
        """One arm's totals so far, at the end of each day with these visitors."""
        visitors, value = np.array(daily), self.usual * (1 + lift)
        sizes = visitors.cumsum()
        if self.sd is None:
            parts = {"successes": rng.binomial(visitors, value).cumsum()}
        else:
            means = rng.normal(visitors * value, self.sd * np.sqrt(visitors)).cumsum() / sizes
            variances = self.sd**2 * rng.chisquare(visitors).cumsum() / sizes
            parts = {"mean": means.round(4), "variance": variances.round(3)}
        columns = {name: values.tolist() for name, values in {"n": sizes, **parts}.items()}
        return [dict(zip(columns, day, strict=True)) for day in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class SimulatedExperiment:
    """`lifts` has each variant's true lifts, by metric. `daily` is the visitors in each arm.

    `stops` gives a variant the day after which it is stopped, and the reason.
    """

    name: str
    team: str
    metrics: tuple[SimulatedMetric, ...]
    lifts: Mapping[str, Mapping[str, float]]
    launch: float
    days: int
    daily: int
    seed: int
    stops: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def steps(self, first: int, now: str) -> Iterator[Dated]:
        """Its whole life, future included. Its tests are numbered from `first`."""
        metrics = [{"name": m.name, "kind": m.kind, "better": m.better} for m in self.metrics]
        started = _stamp(now, self.launch)
        given = {"variants": list(self.lifts), "metrics": metrics, "days": self.days}
        plan = parse_plan(given, started)
        shared = StartStep(first, name=self.name, team=self.team, started_at=started)
        shared = shared._replace(experiment=self.name, metadata={"simulated": True})
        for variant in plan.variants:
            yield self.launch, shared._replace(**plan.test_fields(variant))
        yield self.launch, ExperimentStep(first, first, plan.as_dict(), name=self.name)
        yield from self._looks(first, now)
        for variant, (day, reason) in self.stops.items():
            at = self.launch + day + 0.1
            yield at, StopStep(first, first, reason, variant, _stamp(now, at))

    def _looks(self, first: int, now: str) -> Iterator[Dated]:
        rng, totals = np.random.default_rng(self.seed), {}
        for arm, lifts in {"control": {}, **self.lifts}.items():
            daily = (self.daily + rng.integers(-20, 21, self.days)).tolist()
            for metric in self.metrics:
                totals[arm, metric.name] = metric.totals(rng, lifts.get(metric.name, 0.0), daily)
        every = 1 if self.launch > -_DAILY_LOOKS_FOR else 7
        for day in range(every, self.days + 1, every):
            rows = [{"arm": a, "metric": m, **days[day - 1]} for (a, m), days in totals.items()]
            at = self.launch + day + 0.01
            yield at, ExperimentLookStep(first, first, rows, looked_at=_stamp(now, at))


_CHANGES = (
    *("Shorter copy", "Larger button", "Fewer fields", "Customer reviews", "Progress bar"),
    *("Delivery estimate", "Saved choices", "Faster images", "Plain prices", "Personal picks"),
    *("Simpler layout", "Returns promise", "Stock warning", "Clearer errors", "New headline"),
)
_REVENUE = SimulatedMetric("Revenue per visitor", 4.2, sd=19.0, kind="secondary")
_ERRORS = SimulatedMetric("Error rate", 0.02, kind="guardrail", better="lower")
_LOADING = SimulatedMetric("Load time", 1.8, sd=1.1, kind="guardrail", better="lower")
# Each team's metrics, with the primary one first.
_METRICS = {
    "checkout": (SimulatedMetric("Purchase rate", 0.11), _REVENUE, _ERRORS),
    "growth": (SimulatedMetric("Sign-up rate", 0.06), _REVENUE),
    "search": (SimulatedMetric("Add-to-basket rate", 0.14), _LOADING),
}
_PLACES = {
    "checkout": ("the basket", "the payment page", "the address form"),
    "growth": ("the home page", "the sign-up page", "the referral page"),
    "search": ("the results page", "the category pages"),
}
_EXPERIMENTS, _DAYS = 90, 365
_HELPFUL_SHARE, _HARMFUL_SHARE = 0.25, 0.08

# These two are the same for every seed, so that the demo always has a win, an alarm and a stop.
_SHOWN = (
    SimulatedExperiment(
        "A shorter checkout",
        "checkout",
        _METRICS["checkout"],
        {
            "One page": {"Purchase rate": 0.1, "Revenue per visitor": 0.09},
            "Sign-up first": {"Purchase rate": 0.01, "Error rate": 0.3},
        },
        launch=-9.3,
        days=14,
        daily=6000,
        seed=5,
    ),
    SimulatedExperiment(
        "Larger product photos",
        "search",
        _METRICS["search"],
        {"Large": {"Add-to-basket rate": 0.03}, "Full screen": {}},
        launch=-11.4,
        days=21,
        daily=3000,
        seed=2,
        stops={"Full screen": (4, "The layout broke on tablets.")},
    ),
)

_LABS = ("north-lab", "south-lab", "west-lab")
_EXPOSURES = ("Sleep", "Exercise", "Diet", "Smoking", "Air quality", "Shift work", "Schooling")
_OUTCOMES = ("memory", "blood pressure", "mood", "grip strength", "hearing", "bone density")
_STUDIES_OF_A_COHORT = 10


@dataclass(frozen=True)
class DemoStream:
    name: str
    description: str
    settings: dict[str, Any]
    calendar: Callable[[np.random.Generator, str], Iterable[Dated]]
    wording: str | None = None

    def steps(self, seed: int, now: str) -> list[Step]:
        """The stream's history up to now. The seed alone fixes its levels and decisions."""
        dated = self.calendar(np.random.default_rng(abs(seed)), now)
        return [step for day, step in sorted(dated, key=lambda each: each[0]) if day < 0]


def _shop(rng: np.random.Generator, now: str) -> Iterator[Dated]:
    ideas = [
        (t, f"{c} on {p}") for t, places in _PLACES.items() for c, p in product(_CHANGES, places)
    ]
    launches = (np.arange(_EXPERIMENTS) + rng.random(_EXPERIMENTS)) / _EXPERIMENTS * _DAYS - _DAYS
    chosen = zip(rng.permutation(ideas).tolist(), launches.tolist(), strict=False)
    experiments = [_experiment(rng, team, name, launch) for (team, name), launch in chosen]
    first = 1
    for experiment in sorted([*experiments, *_SHOWN], key=lambda each: each.launch):
        yield from experiment.steps(first, now)
        first += len(experiment.lifts)


def _experiment(
    rng: np.random.Generator, team: str, name: str, launch: float
) -> SimulatedExperiment:
    metrics, days = _METRICS[team], int(rng.choice((14, 14, 21)))
    daily, lifts = int(rng.integers(100, 300)) * 100, {}
    for variant in "BCD"[: rng.choice((1, 2, 3), p=(0.6, 0.3, 0.1))]:
        chances = (_HELPFUL_SHARE, _HARMFUL_SHARE, 1 - _HELPFUL_SHARE - _HARMFUL_SHARE)
        size = rng.choice((1, -1, 0), p=chances) * rng.uniform(2, 6)
        lifts[variant] = {metrics[0].name: metrics[0].lift_of(size, daily * days)}
    seed = int(rng.integers(2**32))
    return SimulatedExperiment(name, team, metrics, lifts, launch, days, daily, seed)


def _consortium(rng: np.random.Generator, now: str) -> Iterator[Dated]:
    """A study a week. The labs share each cohort, and the first result is entered wrongly."""
    topics = [f"{exposure} and {outcome}" for exposure, outcome in product(_EXPOSURES, _OUTCOMES)]
    for number, topic in enumerate(rng.permutation(topics).tolist(), 1):
        day = 7.0 * (number - len(topics)) - 1
        cohort = f"Cohort {(number - 1) // _STUDIES_OF_A_COHORT + 1}"
        start = StartStep(number, name=topic, team=str(rng.choice(_LABS)), dataset=cohort)
        yield day, start._replace(started_at=_stamp(now, day), metadata={"simulated": True})
        z = rng.choice((4, -4, 0), p=(0.15, 0.15, 0.7)) + rng.normal()
        estimate, is_slip = round(0.05 * z, 4), number == 1
        end = EndStep(
            number, number, estimate=estimate * (-1 if is_slip else 1), standard_error=0.05
        )
        yield day + 20, end._replace(finished_at=_stamp(now, day + 20))
        if is_slip:
            mended = CorrectStep(number, number, "The groups were swapped.", estimate=estimate)
            yield day + 22, mended._replace(standard_error=0.05, corrected_at=_stamp(now, day + 22))
        if not number % _STUDIES_OF_A_COHORT:
            yield day + 21, CloseDatasetStep(number, cohort)


STREAMS = (
    DemoStream(
        "demo-storefront",
        "Simulated data: a year of a shop's experiments, run by three teams.",
        {"wins_only": True},
        _shop,
    ),
    DemoStream(
        "demo-consortium",
        "Simulated data: three labs' studies of cohorts that they share.",
        {"procedure": "saffron-steady"},
        _consortium,
        wording="neutral",
    ),
)
