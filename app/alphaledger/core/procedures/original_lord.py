"""JM's versions of LORD. Each test pays its level, and each discovery earns b0."""

import math
from dataclasses import replace

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.gamma import GAMMA, gamma_of
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.errors import StreamStopped
from alphaledger.core.options import TOLERANCE
from alphaledger.core.procedures.assumptions import INDEPENDENT
from alphaledger.core.procedures.base import ROUNDING, Fields, Settings, require
from alphaledger.core.procedures.claims import Claim, under_dependence, with_reused_data
from alphaledger.core.procedures.investing import OneAtATime

_WITH_GAMMA = {**OneAtATime.defaults, GAMMA: "log"}
_FDX_BOUND = "the larger of alpha and (tolerance - alpha) / (2 - 2 alpha)"


def _require_small_w0(settings: Settings) -> None:
    require(
        settings["w0"] <= settings["b0"] * ROUNDING,
        "w0",
        "must be at most b0, which is alpha - w0 by default; the proof of FDR control needs that.",
    )


def _share_of_wealth(lookback: Lookback, since: str) -> Offers:
    rule = (
        "A level is a share of the wealth as it stood just after the latest discovery, or at the "
        f"start if there is none. The share shrinks with each test since {since}."
    )
    return rule, [Part("wealth", lookback.subject.stake, lookback.latest_discovery())]


class Lord1(OneAtATime):
    """α_t = γ_t · w0 before any discovery, then γ[t - τ] · b0."""

    name = "lord-1"
    summary = "The first LORD. Levels depend on the time since the last discovery alone."
    source = "JM equation 16"
    claims = (under_dependence("FDR", INDEPENDENT),)
    defaults = _WITH_GAMMA

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        _require_small_w0(settings)

    def level(self, t: int, fields: Fields) -> float:
        return self.gamma[t - self.last_discovery] * (self.b0 if self.discoveries else self.w0)

    def level_sources(self, lookback: Lookback) -> Offers:
        rule = (
            "Only the latest discovery’s reward is paid out, in shrinking instalments, one to each "
            "later test. Until there is a discovery, the starting wealth is."
        )
        latest = lookback.latest_discovery()
        return rule, [Part("discovery" if latest else "start", lookback.subject.stake, latest)]


class Lord2(OneAtATime):
    """α_t = γ_t · w0 + b0 · Σ over discoveries l of γ[t - l]."""

    name = "lord-2"
    summary = "LORD that draws on every past discovery. LORD++ improves on it."
    source = "JM equation 17"
    claims = (under_dependence("FDR", INDEPENDENT),)
    defaults = _WITH_GAMMA

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.pots = Pots(self.gamma)
        self.pots.add(self.w0, 0)

    def level(self, t: int, fields: Fields) -> float:
        return self.pots.total(t)

    def release(self, test: HeldTest, position: int) -> None:
        super().release(test, position)
        if test.rejected:
            self.pots.add(self.b0, position)
        self.pots.started(position)

    def level_sources(self, lookback: Lookback) -> Offers:
        t, gamma = lookback.subject.number, self.gamma
        rule = (
            "The starting wealth and each discovery’s reward are paid out in shrinking "
            "instalments, one to each later test. A level is the sum of the instalments due."
        )
        rewards = (Part("discovery", self.b0 * gamma[t - n], n) for _, n in lookback.discoveries())
        return rule, [Part("start", self.w0 * gamma[t]), *rewards]


class Lord3(OneAtATime):
    """α_t = γ[t - τ] · W(τ)."""

    name = "lord-3"
    summary = "LORD that spreads all the wealth anew after each discovery."
    source = "JM equation 18"
    defaults = _WITH_GAMMA

    def level(self, t: int, fields: Fields) -> float:
        return self.gamma[t - self.last_discovery] * self.wealth_then

    def level_sources(self, lookback: Lookback) -> Offers:
        return _share_of_wealth(lookback, "that discovery")


class DependentLord(OneAtATime):
    """α_t = ξ_t · W(τ). The FDR is at most b0 · Σ ξ_t · (1 + log t), which must not exceed α.

    ξ is γ if one is given, and otherwise 0.139307 / (t · log³ max(t, 2)), whose sum is 1.000003.
    """

    name = "lord-dependent"
    summary = "LORD made much stricter, so that it holds under any dependence."
    source = "JM Example 3.8"
    claims = (with_reused_data(),)
    defaults = {**OneAtATime.defaults, GAMMA: None}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.own_sequence = "gamma" in settings

    @classmethod
    def check(cls, settings: Settings) -> None:
        _require_small_w0(settings)
        if "gamma" in settings:
            total = gamma_of(settings["gamma"]).log_moment
            require(
                total * settings["b0"] <= settings["alpha"] * ROUNDING,
                "gamma",
                f"has Σ γ_t · (1 + log t) = {total:.6g}, and the proof needs at most alpha / b0. "
                f"Give smaller terms, or a b0 below {settings['alpha'] / max(total, 1e-300):.6g}.",
            )
            return
        require(
            1.000003 * settings["b0"] <= settings["alpha"],
            "b0",
            "must be at most alpha / 1.000003. Lower it, or raise w0 if b0 is left to its default.",
        )

    def level(self, t: int, fields: Fields) -> float:
        if self.own_sequence:
            return self.gamma[t] * self.wealth_then
        return 0.139307 / (t * math.log(t if t > 1 else 2) ** 3) * self.wealth_then

    def level_sources(self, lookback: Lookback) -> Offers:
        return _share_of_wealth(lookback, "the stream began")


def _allowance(settings: Settings) -> float:
    return float((settings["tolerance"] - settings["alpha"]) / (2 * (1 - settings["alpha"])))


class FdxLord(Lord3):
    """LORD 3 with b0 = α and w0 = (tolerance - α) / 2, and a rule for stopping.

    The stream stops for good when α_t and the levels of earlier tests that were not discoveries
    would sum to more than the allowance, (tolerance - α) / (2 - 2α).

    JM bound the FDX by α, but exact counterexamples pass α once the allowance does. What always
    holds is this: up to the first false discovery, the levels of null tests sum to at most the
    allowance, which therefore bounds the chance of any false discovery.
    """

    name = "lord-fdx"
    summary = "Bounds the chance of a high share of false discoveries, and then stops for good."
    source = "JM Example 6.2 and Theorem 6.1"
    claims = (
        replace(under_dependence("FDX", INDEPENDENT), from_discovery=1).worded(bound=_FDX_BOUND),
    )
    defaults = {TOLERANCE: 0.15, GAMMA: "log"}

    def __init__(self, settings: Settings) -> None:
        alpha, margin = settings["alpha"], settings["tolerance"] - settings["alpha"]
        super().__init__({**settings, "w0": margin / 2, "b0": alpha})
        self.max_level: float = settings["max_level"]
        self.allowance = _allowance(settings)
        self.missed = 0.0  # The levels of tests that were not discoveries.

    @classmethod
    def check(cls, settings: Settings) -> None:
        alpha = settings["alpha"]
        require(settings["tolerance"] > alpha, "tolerance", f"must be above alpha, {alpha:g}.")

    @classmethod
    def promised(cls, settings: Settings) -> str:
        return super().promised(settings) if settings else _FDX_BOUND

    @classmethod
    def bound(cls, settings: Settings) -> float:
        return float(min(max(settings["alpha"], _allowance(settings)), 1))

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        if _allowance(settings) <= settings["alpha"]:
            return cls.claims
        return (cls.claims[0].with_ours("This bound, above alpha, is ours.", published=False),)

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        if settings and _allowance(settings) <= settings["alpha"]:
            return ""
        return "The published bound, alpha, needs a tolerance of at most alpha · (3 - 2 alpha)."

    def check_outcomes_allow(self, t: int, fields: Fields) -> None:
        if self.missed + min(self.level(t, fields), self.max_level) > self.allowance:
            raise StreamStopped(
                f"lord-fdx has stopped for good after {t - 1} tests: one more would break its "
                "bound on the share of false discoveries. Further tests need a new stream."
            )

    def release(self, test: HeldTest, position: int) -> None:
        super().release(test, position)
        if not test.rejected:
            self.missed += test.level
