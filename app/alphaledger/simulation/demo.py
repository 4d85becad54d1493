"""A simulated company's experiments, for `alphaledger demo`. No result here is real."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep, Step
from alphaledger.simulation.demo_experiments import Experiment
from alphaledger.simulation.visitors import Metric

_CHANGES = (
    *("Shorter copy", "Larger button", "Fewer fields", "Customer reviews", "Progress bar"),
    *("Delivery estimate", "Saved choices", "Faster images", "Plain prices", "Personal picks"),
    *("Simpler layout", "Returns promise", "Stock warning", "Clearer errors", "New headline"),
)
_DEADLINE_IN_DURATIONS = 3
_TIMES = {
    StartStep: "started_at",
    EndStep: "finished_at",
    LookStep: "looked_at",
    CorrectStep: "corrected_at",
}

# A step with its day, counted from now, so negative in the past.
_Dated = tuple[float, Step]


@dataclass(frozen=True)
class Team:
    """The places that a team changes, and its metrics with the primary one first."""

    places: tuple[str, ...]
    metrics: tuple[Metric, ...]


@dataclass(frozen=True)
class DemoStream:
    """`forgotten` experiments are left overdue. With `batched`, each experiment is a batch."""

    name: str
    purpose: str
    settings: dict[str, Any]
    teams: dict[str, Team]
    experiments: int
    days: int
    days_per_test: int
    real_share: float
    batched: bool = False
    forgotten: int = 0

    @property
    def description(self) -> str:
        return f"Simulated data: {self.purpose}"

    @property
    def deadline_seconds(self) -> int:
        return _DEADLINE_IN_DURATIONS * self.days_per_test * 86400

    def steps(self, seed: int, now: datetime) -> Iterator[Step]:
        """The stream's history up to now. The seed alone fixes its levels and decisions."""
        rng = np.random.default_rng(zlib.crc32(f"{seed} {self.name}".encode()))
        past = [dated for dated in self._calendar(rng) if dated[0] < 0]
        for day, step in _with_a_slip(sorted(past, key=lambda dated: dated[0])):
            time = f"{now.astimezone(UTC) + timedelta(days=day):%Y-%m-%dT%H:%M:%S.%fZ}"
            when: dict[str, Any] = {_TIMES[type(step)]: time}
            yield step._replace(**when)

    def _calendar(self, rng: np.random.Generator) -> Iterator[_Dated]:
        # One launch in each stretch of the calendar, and the last of them today.
        places = np.arange(self.experiments) + rng.random(self.experiments)
        launches = ((places / places[-1] - 1) * self.days - 0.1).tolist()
        late = [day for day in launches if day < -self.deadline_seconds / 86400]
        forgotten = late[len(late) - self.forgotten :]
        started, rounds = 0, Counter[str]()
        for count, launch in enumerate(launches, 1):
            experiment = self._experiment(rng, count, rounds)
            for start, reports in experiment.tests(rng, started + 1):
                started += 1
                yield launch, start._replace(batch=experiment.key if self.batched else None)
                if launch not in forgotten:
                    yield from ((launch + after, step) for after, step in reports)

    def _experiment(self, rng: np.random.Generator, count: int, rounds: Counter[str]) -> Experiment:
        team = str(rng.choice(list(self.teams)))
        name = f"{rng.choice(_CHANGES)} on {rng.choice(self.teams[team].places)}"
        rounds[name] += 1
        return Experiment(
            key=f"sim-{count:03}",
            name=name if rounds[name] == 1 else f"{name}, round {rounds[name]}",
            team=team,
            metrics=self.teams[team].metrics,
            days=round(self.days_per_test * rng.choice((0.5, 1, 1, 1.5))),
            real_share=self.real_share,
            weighted=self.settings["procedure"] == "saffron-steady",
        )


def _with_a_slip(history: list[_Dated]) -> list[_Dated]:
    """The latest fixed-size result of a real effect comes with its arms swapped, and is mended."""
    starts = [step for _, step in history if isinstance(step, StartStep)]
    real = {start.row for start in starts if start.metadata and start.metadata["real_effect"]}
    for place, (day, step) in reversed(list(enumerate(history))):
        if isinstance(step, EndStep) and step.control and step.number in real:
            slip = step._replace(control=step.treatment, treatment=step.control)
            mended = CorrectStep(step.row, step.number, "The arms were swapped.")
            mended = mended._replace(control=step.control, treatment=step.treatment)
            return [*history[:place], (day, slip), (day, mended), *history[place + 1 :]]
    return history


_REVENUE = Metric("Revenue per visitor", 4.2, sd=19.0)
_RETURNS = Metric("Return rate", 0.03, better="lower")
_LOADING = Metric("Load time", 1.8, sd=1.1, better="lower")
_IN_THE_APP = (Metric("Week-one retention", 0.32), Metric("Sessions per user", 5.1, sd=6.0))

STREAMS = (
    DemoStream(
        "demo-storefront",
        "a year of a shop's A/B tests, run by three teams at once.",
        {"procedure": "saffron-steady"},
        {
            "checkout": Team(
                ("the basket", "the payment page", "the address form"),
                (Metric("Purchase rate", 0.11), _REVENUE, _RETURNS),
            ),
            "growth": Team(
                ("the home page", "the sign-up page", "the referral page"),
                (
                    Metric("Sign-up rate", 0.06),
                    _REVENUE,
                    Metric("Bounce rate", 0.41, better="lower"),
                ),
            ),
            "search": Team(
                ("the results page", "the category pages"),
                (Metric("Add-to-basket rate", 0.14), _LOADING, _REVENUE),
            ),
        },
        experiments=120,
        days=365,
        days_per_test=14,
        real_share=0.3,
        forgotten=1,
    ),
    DemoStream(
        "demo-email",
        "email tests on recipients who were split beforehand, so each send is a batch.",
        {"procedure": "lord", "w0": 0.0375, "gamma": {"kind": "steady"}},
        {
            "lifecycle": Team(
                ("the welcome email", "the weekly digest", "the basket reminder"),
                (Metric("Click rate", 0.045), Metric("Unsubscribe rate", 0.012, better="lower")),
            )
        },
        experiments=45,
        days=180,
        days_per_test=4,
        real_share=0.35,
        batched=True,
    ),
    DemoStream(
        "demo-mobile",
        "app tests, each of which may reuse the data of the two before it.",
        {"procedure": "saffron-steady", "alpha": 0.1, "lag": 2},
        {
            "android": Team(("the Android feed", "Android onboarding"), _IN_THE_APP),
            "ios": Team(("the iOS feed", "iOS onboarding"), _IN_THE_APP),
        },
        experiments=40,
        days=270,
        days_per_test=14,
        real_share=0.25,
    ),
)
