"""What every procedure provides. A procedure learns an outcome only when its test is released."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

from alphaledger.core.budget.conflicts import Batch, HeldTest
from alphaledger.core.budget.gamma import gamma_of
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.budget.steady_pots import SteadyPots
from alphaledger.core.errors import HorizonReached, InvalidInput
from alphaledger.core.notices import Notice
from alphaledger.core.options import P_VALUE, Option
from alphaledger.core.procedures.assumptions import CONSERVATIVE, VALID_AT_START
from alphaledger.core.procedures.claims import Claim, in_words, warning_about_looks

Settings = dict[str, Any]
Fields = Mapping[str, float]
Evidence = float | None  # A p-value or e-value, or None for a test with no result.


class Derived(NamedTuple):
    """A default that follows from earlier settings."""

    text: str
    of: Callable[[Settings], float]


ALL_ALPHA = Derived("alpha", lambda settings: settings["alpha"])
HALF_ALPHA = Derived("alpha / 2", lambda settings: settings["alpha"] / 2)
TENTH_ALPHA = Derived("alpha / 10", lambda settings: settings["alpha"] / 10)
# Settings typed as decimals, such as 0.005 + 0.045, may pass a bound by rounding alone.
ROUNDING = 1 + 1e-12
_POTS = (Pots, SteadyPots)


def require(holds: bool, field: str, complaint: str) -> None:
    if not holds:
        raise InvalidInput(f"{field} {complaint}", field=field)


class Procedure(ABC):
    """For each start the stream calls `check_room`, `release` for each test let go, `level` and
    `charge`.

    State lives in attributes that are numbers or pots; those are copied and saved for you.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    source: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    # Who should choose it, if it is on the list of recommended procedures. Not inherited.
    recommended_for: ClassVar[str] = ""
    recommended: ClassVar[bool] = False
    claims: ClassVar[tuple[Claim, ...]]
    standing_caveat: ClassVar[str] = ""
    # Its settings, with their defaults. gamma's default is a kind; None leaves a setting unset.
    defaults: ClassVar[Mapping[Option, Any]]
    # The extra fields that its starts take, with their defaults. None makes a field required. The
    # procedure fills in a `Derived` default itself.
    start_fields: ClassVar[Mapping[Option, Any]] = {}
    # Those of them that weigh this test against the others, and so are not one team's to set.
    shared_fields: ClassVar[tuple[Option, ...]] = ()
    evidence: ClassVar[Option] = P_VALUE
    one_at_a_time: ClassVar[bool] = False
    takes_lags: ClassVar[bool] = True
    takes_batches: ClassVar[bool] = True
    needs_batch: ClassVar[bool] = False
    decides_later: ClassVar[bool] = False
    earns_rewards: ClassVar[bool] = True
    may_refuse: ClassVar[bool] = False  # Whether it has its own `check_outcomes_allow`.

    def __init_subclass__(cls) -> None:
        cls.recommended_for = vars(cls).get("recommended_for", "")
        cls.recommended = bool(cls.recommended_for)
        cls.may_refuse = cls.check_outcomes_allow is not Procedure.check_outcomes_allow
        if cls.one_at_a_time:
            cls.takes_lags = cls.takes_batches = False

    def __init__(self, settings: Settings) -> None:
        self.alpha: float = settings["alpha"]
        self.cap: float = settings.get("max_level", 1.0)  # The highest level that it gives.
        self.horizon: int | None = settings.get("gamma", {}).get("horizon")
        self.discoveries = 0  # Released ones only.
        self.abstains = False  # Whether the latest start goes untested.
        if "gamma" in settings:
            self.gamma = gamma_of(settings["gamma"])

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuse settings that are valid one by one, but void the guarantee together."""
        alpha = settings["alpha"]
        require(settings.get("w0", 0) <= alpha, "w0", f"must be at most alpha, {alpha:g}.")
        if "tau" in settings and "lambda" in settings:
            tau = settings["tau"]
            require(settings["lambda"] < tau, "lambda", f"must be below tau, {tau:g}.")

    @classmethod
    def suggested(cls, alpha: float) -> Settings:
        """Settings to offer along with a recommended procedure, where its defaults are not best."""
        return {}

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        """The claims that hold with these settings."""
        return cls.claims

    @classmethod
    def bound(cls, settings: Settings) -> float:
        """What its error rates stay at or below."""
        return float(settings["alpha"])

    @classmethod
    def claims_for(cls, settings: Settings) -> tuple[Claim, ...]:
        """A stream's claims, with its numbers. Empty settings give the procedure's in general."""
        if not settings:
            return cls.claims
        needless = CONSERVATIVE if settings.get("tau") == 1 else None  # Nothing is discarded.
        return tuple(
            replace(
                claim,
                assumptions=tuple(each for each in claim.assumptions if each != needless),
                bound=cls.bound(settings),
                tolerance=settings.get("tolerance"),
                decay=settings.get("decay"),
            )
            for claim in cls.claims_under(settings)
        )

    @classmethod
    def looks_warning(cls, settings: Settings) -> Notice | None:
        """What to tell a test that takes looks, if they go against every claim, or may."""
        return warning_about_looks(cls.name, cls.claims_for(settings))

    @classmethod
    def needs_only_valid_p_values(cls, settings: Settings) -> bool:
        """Whether its mFDR rests on nothing else, as planned ends and `wins_only` require."""
        return any(
            claim.controls == "mFDR" and claim.assumptions == (VALID_AT_START,)
            for claim in cls.claims_for(settings)
        )

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        """A sentence to follow the claims in the guarantee, if one is needed."""
        return cls.standing_caveat

    @classmethod
    def promised(cls, settings: Settings) -> str:
        """The bound in words."""
        return f"{cls.bound(settings):g}" if settings else "alpha"

    @classmethod
    def guarantee(cls, settings: Settings) -> str:
        """The promise in words. Empty settings give the procedure's promise in general."""
        caveat = cls.caveat(settings)
        return in_words(cls.claims_for(settings), cls.promised(settings), cls.evidence.name, caveat)

    def check_room(self, t: int, fields: Fields, batch: Batch | None) -> None:
        """Refuse test t for what it asks, whatever the outcomes. This must change nothing."""
        if t - 1 == self.horizon:
            raise HorizonReached(
                f"The stream has taken the {self.horizon} tests of its gamma.horizon, and its "
                "budget covers no more. Further tests need a new stream."
            )

    def surely_has_room(self, started: int, more: int) -> bool:
        """Whether `check_room` will take this many more starts that give no fields."""
        return self.horizon is None or started + more <= self.horizon

    def outcomes_may_refuse(self, fields: Fields) -> bool:
        """Whether `check_outcomes_allow` could refuse these fields. Asking it costs a copy."""
        return self.may_refuse

    def check_outcomes_allow(self, t: int, fields: Fields) -> None:  # noqa: B027
        """Refuse test t because of earlier outcomes. Called on a copy that has released them."""

    @abstractmethod
    def level(self, t: int, fields: Fields) -> float:
        """The level of test t, before the stream's `max_level`."""

    @abstractmethod
    def charge(self, t: int, level: float, fields: Fields) -> float:
        """Pay for test t at the level that it was given. Return its stake."""

    @abstractmethod
    def release(self, test: HeldTest, position: int) -> None:
        """Learn an outcome. `position` tests have started."""

    @abstractmethod
    def wealth_and_fdp(self) -> tuple[float, float]:
        """The wealth, and the estimate of the false discovery proportion."""

    def rejects(self, value: float, level: float) -> bool:
        return value <= level

    def refunds(self, value: float, rejected: bool) -> bool:
        """Whether a test that finished so gets its stake back on release."""
        return False

    def is_discovery(self, value: float | None, level: float) -> bool:
        return value is not None and level > 0 and self.rejects(value, level)

    def overpaid(
        self, original: Evidence, corrected: Evidence, level: float, batch_level: float = 0.0
    ) -> bool:
        """Whether a result earned a reward or a refund that its correction would not have."""

        def earned(value: float | None) -> tuple[bool, bool]:
            rejected = self.is_discovery(value, level)
            refunded = value is not None and self.refunds(value, rejected)
            return rejected and self.earns_rewards, refunded

        return any(was > now for was, now in zip(earned(original), earned(corrected), strict=True))

    def reported(self) -> Fields:
        """Facts about the latest start to hand back with its level."""
        return {}

    def level_sources(self, lookback: Lookback) -> Offers:
        """Say which wealth paid for the subject's level. Called on an instance with no history."""
        rule = (
            "The stream keeps its wealth as one sum. Each test pays a part of it for its level, "
            "and each discovery adds to it."
        )
        return rule, [Part("wealth", lookback.subject.stake, lookback.latest_discovery())]

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        for name, value in vars(self).items():
            if type(value) in _POTS:
                setattr(twin, name, copy.copy(value))
        return twin

    def state(self) -> dict[str, Any]:
        return {
            name: value.state() if isinstance(value, _POTS) else value
            for name, value in vars(self).items()
            if isinstance(value, (*_POTS, int, float)) and not name.startswith("_")
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(held := getattr(self, name), _POTS):
                held.restore(value)
            else:
                setattr(self, name, value)
