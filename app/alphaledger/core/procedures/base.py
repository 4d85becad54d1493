"""What every procedure provides. A procedure learns an outcome only when its test is released."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

from alphaledger.core.conflicts import Entry
from alphaledger.core.errors import InvalidInput
from alphaledger.core.gamma import gamma_of
from alphaledger.core.guarantees import Claim, in_words
from alphaledger.core.options import P_VALUE, Option
from alphaledger.core.parts import Offers, Part, Window
from alphaledger.core.pots import Pots

Settings = dict[str, Any]
Fields = Mapping[str, float]
NO_FIELDS: Fields = MappingProxyType({})


class Derived(NamedTuple):
    """A default that follows from earlier settings."""

    text: str
    of: Callable[[Settings], float]


HALF_ALPHA = Derived("alpha / 2", lambda settings: settings["alpha"] / 2)
TENTH_ALPHA = Derived("alpha / 10", lambda settings: settings["alpha"] / 10)


def require(holds: bool, field: str, complaint: str) -> None:
    if not holds:
        raise InvalidInput(f"{field} {complaint}", field=field)


class Procedure(ABC):
    """For each start the stream calls `admit`, `release` for each test let go, `level`, `charge`.

    State lives in attributes that are numbers or `Pots`; those are copied and saved for you.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    source: ClassVar[str]
    claims: ClassVar[tuple[Claim, ...]]
    # Own settings with their defaults. That of gamma is its kind; None leaves a setting unset.
    defaults: ClassVar[Mapping[Option, Any]]
    # Own fields of a start with their defaults; None makes one required.
    start_fields: ClassVar[Mapping[Option, float | None]] = {}
    # Those of them that weigh this test against the others, and so are not one team's to set.
    shared_fields: ClassVar[tuple[Option, ...]] = ()
    evidence: ClassVar[Option] = P_VALUE
    one_at_a_time: ClassVar[bool] = False

    def __init__(self, settings: Settings) -> None:
        self.alpha: float = settings["alpha"]
        self.discoveries = 0  # Released ones only.
        self.abstains = False  # Whether the latest start goes untested.
        if "gamma" in settings:
            self.gamma = gamma_of(settings["gamma"])

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuse settings that are valid one by one, but void the guarantee together."""
        alpha = settings["alpha"]
        require(settings.get("w0", 0) <= alpha, "w0", f"must be at most alpha, {alpha:g}.")
        if "tau" in settings:
            tau = settings["tau"]
            require(settings["lambda"] < tau, "lambda", f"must be below tau, {tau:g}.")

    @classmethod
    def claims_for(cls, settings: Settings) -> tuple[Claim, ...]:
        return cls.claims

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        return ""

    @classmethod
    def promised(cls, settings: Settings) -> str:
        """What the error rates stay at or below."""
        return f"{settings['alpha']:g}" if settings else "alpha"

    @classmethod
    def guarantee(cls, settings: Settings) -> str:
        """The promise in words. Empty settings give the procedure's promise in general."""
        bound = cls.promised(settings)
        return in_words(cls.claims_for(settings), bound, cls.evidence.name, cls.caveat(settings))

    def admit(self, t: int, fields: Fields) -> None:  # noqa: B027
        """Refuse test t if the procedure cannot take it. This must change nothing."""

    @abstractmethod
    def level(self, t: int, fields: Fields) -> float:
        """The level of test t, before the stream's `max_level`."""

    @abstractmethod
    def charge(self, t: int, level: float, fields: Fields) -> float:
        """Pay for test t at the level that it was given. Return its stake."""

    @abstractmethod
    def release(self, test: Entry, position: int) -> None:
        """Learn an outcome. `position` tests have started."""

    @abstractmethod
    def account(self) -> tuple[float, float]:
        """The wealth, and the estimate of the false discovery proportion."""

    def rejects(self, value: float, level: float) -> bool:
        return value <= level

    def refunds(self, value: float, rejected: bool) -> bool:
        """Whether a test that finished so gets its stake back on release."""
        return False

    def reported(self) -> Fields:
        """Facts about the latest start to hand back with its level."""
        return NO_FIELDS

    def offers(self, window: Window) -> Offers:
        """Explain the level of the window's subject. This is asked of a new instance."""
        rule = (
            "The stream keeps its wealth as one sum. Each test pays a part of it for its level, "
            "and each discovery adds to it."
        )
        return rule, [Part("wealth", window.subject.stake, window.latest_discovery())]

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(twin, name, copy.copy(value) if isinstance(value, Pots) else value)
        return twin

    def state(self) -> dict[str, Any]:
        return {
            name: value.state() if isinstance(value, Pots) else value
            for name, value in vars(self).items()
            if isinstance(value, Pots | int | float)
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(held := getattr(self, name), Pots):
                held.restore(value)
            else:
                setattr(self, name, value)
