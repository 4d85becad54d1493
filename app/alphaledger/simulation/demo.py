"""The simulated streams of `alphaledger demo`. No result here is real."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from alphaledger.core.steps import CloseDatasetStep, CorrectStep, EndStep, StartStep, Step
from alphaledger.simulation.demo_experiments import (
    Dated,
    SimulatedExperiment,
    SimulatedMetric,
    stamp,
)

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
    experiments = [
        _experiment(rng, team, name, launch)
        for (team, name), launch in zip(
            rng.permutation(ideas).tolist(), launches.tolist(), strict=False
        )
    ]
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
        yield day, start._replace(started_at=stamp(now, day), metadata={"simulated": True})
        z = rng.choice((4, -4, 0), p=(0.15, 0.15, 0.7)) + rng.normal()
        estimate, is_slip = round(0.05 * z, 4), number == 1
        end = EndStep(
            number, number, estimate=estimate * (-1 if is_slip else 1), standard_error=0.05
        )
        yield day + 20, end._replace(finished_at=stamp(now, day + 20))
        if is_slip:
            mended = CorrectStep(number, number, "The groups were swapped.", estimate=estimate)
            yield day + 22, mended._replace(standard_error=0.05, corrected_at=stamp(now, day + 22))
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
