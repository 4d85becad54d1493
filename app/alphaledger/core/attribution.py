"""Which wealth paid for a level that has been issued.

It works from a window of the tests just before, so its cost does not grow with the stream. What
the window cannot account for is one part, `older`. The issued level is a fact: the parts divide
it, and never replace it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import digamma

from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Procedure, Settings
from alphaledger.core.procedures.lond import Lond, ReshapedLond
from alphaledger.core.procedures.mem_lord import MemLord
from alphaledger.core.procedures.original_lord import DependentLord, Lord1, Lord2, Lord3
from alphaledger.core.procedures.pooled import Pooled, Saffron
from alphaledger.core.procedures.recycle import SaffronRecycle
from alphaledger.core.procedures.spending import AddisSpending, AlphaSpending

Source = Literal["start", "discovery", "refunds", "held-back", "wealth", "older"]


class Past(NamedTuple):
    """A test. `released` is its release position: None if it was in conflict with the subject."""

    number: int
    level: float
    stake: float
    wealth: float
    value: float | None = None
    rejected: bool = False
    released: int | None = None


class Part(NamedTuple):
    """`number` is the discovery that earned it; for `wealth`, the latest that added to it."""

    source: Source
    amount: float
    number: int | None = None


class Attribution(NamedTuple):
    """The parts, largest first, add up to the level. `cap` is the limit that it met, if any."""

    rule: str
    parts: list[Part]
    cap: float | None


@dataclass(frozen=True)
class Window:
    """`recent` are consecutive, up to the subject. `earlier` are some discoveries before those.

    `earlier` should hold the stream's first discoveries, and the latest one before `recent`.
    """

    subject: Past
    recent: Sequence[Past]
    earlier: Sequence[Past] = ()

    @property
    def begins_after(self) -> int:
        return self.subject.number - len(self.recent) - 1

    def discoveries(self) -> list[tuple[int, int]]:
        """The position and number of each released discovery, in the order of release."""
        found = (test for test in (*self.earlier, *self.recent) if test.rejected)
        return sorted((test.released, test.number) for test in found if test.released is not None)

    def latest_discovery(self) -> int | None:
        return max((number for _, number in self.discoveries()), default=None)


def attribute(settings: Settings, window: Window) -> Attribution:
    subject = window.subject
    rule, offers = _offers(PROCEDURES[settings["procedure"]](settings), window)
    offered = math.fsum(offer.amount for offer in offers)
    if window.begins_after and offered < subject.stake * (1 - 1e-9):
        offers.append(Part("older", subject.stake - offered))
    # A stake is the sum of its offers, unless a cap held it down.
    total = max(offered, subject.stake)
    parts = [
        offer._replace(amount=subject.level * (offer.amount / total))
        for offer in offers
        if offer.amount > 0 and subject.level > 0
    ]
    cap = min(settings["max_level"], settings.get("lambda", 1.0))
    parts.sort(key=lambda part: -part.amount)
    return Attribution(rule, parts, cap if subject.level >= cap else None)


_Offers = tuple[str, list[Part]]


@singledispatch
def _offers(procedure: Procedure, window: Window) -> _Offers:
    """The procedure's rule in words, and what each source offered toward the subject's stake."""
    rule = (
        "The stream keeps its wealth as one sum. Each test pays a part of it for its level, and "
        "each discovery adds to it."
    )
    return rule, [Part("wealth", window.subject.stake, window.latest_discovery())]


def _refunded(procedure: Procedure, test: Past) -> bool:
    if test.released is None or test.value is None:
        return False
    return procedure.refunds(test.value, test.rejected)


def _who_is_refunded(procedure: Procedure) -> str:
    if not isinstance(procedure, Saffron | AddisSpending):
        return "A discovery is refunded"
    failures = f" or p > {procedure.tau:g}" if procedure.tau < 1 else ""
    return f"A test that ends with p ≤ {procedure.lambda_:g}{failures} is refunded"


def _pots(procedure: Pooled, window: Window) -> list[tuple[int, Part]]:
    """The starting wealth and the discoveries' rewards, where their positions are in the window."""
    pots = [(0, Part("start", procedure.w0))]
    for rank, (position, number) in enumerate(window.discoveries()):
        reward = procedure.alpha - (0 if rank else procedure.w0)
        pots.append((position, Part("discovery", reward, number)))
    return [(position, pot) for position, pot in pots if position >= window.begins_after]


@_offers.register
def _pooled(procedure: Pooled, window: Window) -> _Offers:
    charged_after = [0]
    for test in reversed(window.recent):
        charged_after.append(charged_after[-1] + (not _refunded(procedure, test)))
    last = window.subject.number - 1
    rule = (
        "The starting wealth and each discovery’s reward are paid out in shrinking instalments, "
        "one to each later test. A level is made of the instalments due when the test starts."
    )
    if procedure.steps_back:
        rule += f" {_who_is_refunded(procedure)}, and then does not use up an instalment."
    return rule, [
        pot._replace(amount=pot.amount * procedure.gamma[1 + charged_after[last - position]])
        for position, pot in _pots(procedure, window)
    ]


@_offers.register
def _recycled(procedure: SaffronRecycle, window: Window) -> _Offers:
    size, origin = len(window.recent) + 1, window.begins_after
    gamma = np.array([procedure.gamma[j] for j in range(size, 0, -1)])
    rewards, refunds, held = np.zeros((3, size))  # By position in the window.
    pots = _pots(procedure, window)
    for position, pot in pots:
        rewards[position - origin] += pot.amount
    for test in window.recent:
        if test.released is not None and _refunded(procedure, test):
            refunds[test.released - origin] += test.stake
    funded = rewards + refunds
    for at, test in enumerate(window.recent, 1):
        if test.level >= procedure.cap:
            held[at] = max(funded[:at] @ gamma[-at:] - test.stake, 0.0)
            funded[at] += held[at]
    rule = (
        "The starting wealth, each discovery’s reward and each refunded stake are paid out in "
        "shrinking instalments, one to each later test. A level is made of the instalments due "
        f"when the test starts. {_who_is_refunded(procedure)}."
    )
    return rule, [
        *(pot._replace(amount=pot.amount * float(gamma[at - origin])) for at, pot in pots),
        Part("refunds", float(refunds @ gamma)),
        Part("held-back", float(held @ gamma)),
    ]


@_offers.register
def _lond(procedure: Lond, window: Window) -> _Offers:
    t = window.subject.number
    share = procedure.alpha * procedure.gamma[t]
    rule = (
        "Each place in the stream has a fixed share of α, and later places have less. The second "
        "discovery, and each one after it, adds that share once more."
    )
    if isinstance(procedure, ReshapedLond):
        share /= float(digamma(t + 1)) + np.euler_gamma  # The harmonic number.
        rule += " The share is made smaller still, so that any dependence is allowed for."
    paying = (n for position, n in window.discoveries()[1:] if position >= window.begins_after)
    return rule, [Part("start", share), *(Part("discovery", share, n) for n in paying)]


@_offers.register
def _spending(procedure: AlphaSpending, window: Window) -> _Offers:
    rule = (
        "α is shared out once among all the tests that the stream will ever take, and later tests "
        "get less. Discoveries earn nothing."
    )
    if isinstance(procedure, AddisSpending):
        rule += f" {_who_is_refunded(procedure)}, and then does not use up a share."
    return rule, [Part("start", window.subject.stake)]


@_offers.register
def _lord_1(procedure: Lord1, window: Window) -> _Offers:
    rule = (
        "Only the latest discovery’s reward is paid out, in shrinking instalments, one to each "
        "later test. Until there is a discovery, the starting wealth is."
    )
    latest = window.latest_discovery()
    return rule, [Part("discovery" if latest else "start", window.subject.stake, latest)]


@_offers.register
def _lord_2(procedure: Lord2, window: Window) -> _Offers:
    t, gamma = window.subject.number, procedure.gamma
    rule = (
        "The starting wealth and each discovery’s reward are paid out in shrinking instalments, "
        "one to each later test. A level is the sum of the instalments due."
    )
    rewards = (Part("discovery", procedure.b0 * gamma[t - n], n) for _, n in window.discoveries())
    return rule, [Part("start", procedure.w0 * gamma[t]), *rewards]


@_offers.register
def _lord_3(procedure: Lord3 | DependentLord, window: Window) -> _Offers:
    clock = "the stream began" if isinstance(procedure, DependentLord) else "that discovery"
    rule = (
        "A level is a share of the wealth as it stood just after the latest discovery, or at the "
        f"start if there is none. The share shrinks with each test since {clock}."
    )
    return rule, [Part("wealth", window.subject.stake, window.latest_discovery())]


@_offers.register
def _mem_lord(procedure: MemLord, window: Window) -> _Offers:
    gamma, decay, w0 = procedure.gamma, procedure.decay, procedure.w0
    t, tests = window.subject.number, [*window.recent, window.subject]
    # A first test, or a restart, shows as the first instalment taken from untouched wealth.
    fresh = [
        at
        for at, test in enumerate(tests)
        if math.isclose(test.stake, w0 * gamma[1], rel_tol=1e-12)
        and math.isclose(test.wealth + test.stake, w0, rel_tol=1e-12)
        and (procedure.restart or test.number == 1)
    ]
    tests = tests[max(fresh, default=0) :]
    offers = []
    for test, following in pairwise(tests):
        if test.rejected:  # The reward, decayed once, is what the next test found in the wealth.
            reward = following.wealth + following.stake - decay * test.wealth
            age = t - test.number
            offers.append(Part("discovery", reward * decay ** (age - 1) * gamma[age], test.number))
    if fresh:
        faded = decay ** (t - (offers[0].number or t)) if offers else 1.0
        offers.append(Part("start", w0 * gamma[len(tests)] * faded))
    rule = (
        "The starting wealth and each discovery’s reward are paid out in shrinking instalments, "
        "which also fade if the stream’s memory decays. Their sum is multiplied by the test’s "
        "prior weight and divided by its penalty weight."
    )
    return rule, offers
