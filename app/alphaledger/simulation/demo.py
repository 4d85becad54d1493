"""A simulated company's experiments, for `alphaledger demo`. No result here is real."""

import heapq
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from alphaledger.core.steps import EndStep, StartStep, Step

_CHANGES = (
    *("Shorter copy", "Larger button", "Fewer fields", "Customer reviews", "Progress bar"),
    *("Delivery estimate", "Saved choices", "Faster images", "Plain prices", "Personal picks"),
)
_REASONS = ("The arms were not the sizes assigned.", "Tracking broke.", "The feature was dropped.")
_ABANDONED_SHARE = 0.04
_DEADLINE_IN_DURATIONS = 3


@dataclass(frozen=True)
class DemoStream:
    """`teams` gives the places that each team changes. `forgotten` tests are left overdue."""

    name: str
    purpose: str
    settings: dict[str, Any]
    teams: dict[str, tuple[str, ...]]
    tests: int
    days: int
    days_per_test: float
    real_share: float
    batch_size: int | None = None
    forgotten: int = 0

    @property
    def description(self) -> str:
        return f"Simulated data: {self.purpose}"

    @property
    def deadline_seconds(self) -> int:
        return round(_DEADLINE_IN_DURATIONS * self.days_per_test * 86400)

    def steps(self, seed: int, now: datetime) -> Iterator[Step]:
        """The stream's history up to now. The seed alone fixes its levels and decisions."""
        draw = random.Random(f"{seed} {self.name}")
        starts = sorted(draw.uniform(-self.days, 0) for _ in range(self.tests))
        late = [n for n, day in enumerate(starts, 1) if day < -self.deadline_seconds / 86400]
        forgotten = draw.sample(late[-20:], self.forgotten)
        ends: list[tuple[float, EndStep]] = []

        def time(day: float) -> str:
            return f"{now.astimezone(UTC) + timedelta(days=day):%Y-%m-%dT%H:%M:%S.%fZ}"

        def ended_by(day: float) -> Iterator[EndStep]:
            while ends and ends[0][0] < day:
                yield heapq.heappop(ends)[1]

        for number, day in enumerate(starts, 1):
            yield from ended_by(day)
            real = draw.random() < self.real_share
            yield self._start(number, real, draw)._replace(started_at=time(day))
            if number not in forgotten:
                end = day + self.days_per_test * draw.uniform(0.5, 1.5)
                step = _end(number, real, draw)._replace(finished_at=time(end))
                heapq.heappush(ends, (end, step))
        yield from ended_by(0)

    def _start(self, number: int, real: bool, draw: random.Random) -> StartStep:
        team = draw.choice(list(self.teams))
        return StartStep(
            row=number,
            key=f"sim-{number:04}",
            name=f"{draw.choice(_CHANGES)} on {draw.choice(self.teams[team])}",
            team=team,
            batch=f"send-{math.ceil(number / self.batch_size)}" if self.batch_size else None,
            metadata={"simulated": True, "real_effect": real},
        )


def _end(number: int, real: bool, draw: random.Random) -> EndStep:
    if draw.random() < _ABANDONED_SHARE:
        return EndStep(number, number, reason=draw.choice(_REASONS))
    z = draw.gauss(draw.uniform(2.5, 5) if real else 0, 1)
    return EndStep(number, number, math.erfc(abs(z) / math.sqrt(2)))


STREAMS = (
    DemoStream(
        "demo-storefront",
        "a shop's A/B tests, run by three teams at once.",
        {"procedure": "saffron"},
        {
            "checkout": ("the basket", "the payment page", "the address form"),
            "growth": ("the home page", "the sign-up page", "the referral page"),
            "search": ("the results page", "the category pages"),
        },
        tests=420,
        days=540,
        days_per_test=12,
        real_share=0.3,
        forgotten=3,
    ),
    DemoStream(
        "demo-email",
        "email tests that share their recipients, so each send is a batch.",
        {"procedure": "lord"},
        {"lifecycle": ("the welcome email", "the weekly digest", "the basket reminder")},
        tests=147,
        days=180,
        days_per_test=4,
        real_share=0.35,
        batch_size=6,
    ),
    DemoStream(
        "demo-mobile",
        "app tests, each of which may share users with the two before it.",
        {"procedure": "saffron-recycle", "alpha": 0.1, "lag": 2},
        {
            "android": ("the Android feed", "Android onboarding"),
            "ios": ("the iOS feed", "iOS onboarding"),
        },
        tests=90,
        days=270,
        days_per_test=14,
        real_share=0.25,
        forgotten=1,
    ),
)
