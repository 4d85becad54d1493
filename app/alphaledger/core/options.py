"""Named, bounded inputs: stream settings and a start's own fields.

The API's schemas, the command line's flags, the forms and the docs are all built from these.
"""

import difflib
import math
import numbers
import re
import reprlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from alphaledger.core import limits, times
from alphaledger.core.errors import InvalidInput

MAX_TESTS = 10**9
_LISTED = 40
_REAL = (float, int, numbers.Real)
# A label is text that may be given as a whole number: 7 and "7" are the same label.
Kind = Literal[
    "number", "integer", "boolean", "choice", "numbers", "object", "text", "label", "time", "json"
]


@dataclass(frozen=True)
class Option:
    """One input. Bounds are named as in JSON Schema validators: `gt`, `ge`, `lt` and `le`.

    For text, `ge` and `le` bound its length.
    """

    name: str
    meaning: str
    kind: Kind = "number"
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    choices: tuple[str, ...] = ()
    parts: tuple["Option", ...] = ()

    def check(self, value: Any, prefix: str = "") -> Any:
        """Return the value in plain Python types, or refuse it."""
        match self.kind:
            case "number" if self._fits(value):
                return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.
            case "integer" if self._fits(value) and value == int(value):
                return int(value)
            case "object" if isinstance(value, (dict, Mapping)):
                return check_all(value, self._parts_by_name, f"{self.name}.")
            case "boolean" if isinstance(value, bool):
                return value
            case "choice" if isinstance(value, str) and value in self.choices:
                return value
            case "numbers" if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                items = list(value)
                if items and all(map(self._fits, items)):
                    return [float(item) for item in items]
            case "label" if type(value) is int:
                return limits.check_text(str(value), prefix + self.name)
            case "text" | "label" if isinstance(value, str) and len(value) >= self.shortest:
                return limits.check_text(value, prefix + self.name, self.longest)
            case "time":
                return times.parse(value, prefix + self.name)
            case "json":
                return limits.check_metadata(value)
        name = prefix + self.name
        raise InvalidInput(f"{name} must be {self.allowed}, not {reprlib.repr(value)}.", field=name)

    def _fits(self, value: Any) -> bool:
        if type(value) is bool or not isinstance(value, _REAL):
            return False
        least, most = self._range
        try:
            return least <= float(value) <= most
        except OverflowError:
            return False

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The least and the greatest float that fit. No infinity does, and NaN is in no range."""
        lows = (self.ge, None if self.gt is None else math.nextafter(self.gt, math.inf))
        highs = (self.le, None if self.lt is None else math.nextafter(self.lt, -math.inf))
        return (
            max((low for low in lows if low is not None), default=-sys.float_info.max),
            min((high for high in highs if high is not None), default=sys.float_info.max),
        )

    @cached_property
    def _parts_by_name(self) -> dict[str, "Option"]:
        return by_name(self.parts)

    @property
    def shortest(self) -> int:
        return 1 if self.kind == "label" else int(self.ge or 0)

    @property
    def longest(self) -> int:
        return int(self.le or limits.MAX_NAME)

    @property
    def allowed(self) -> str:
        """The values that fit, in words."""
        words = {"above": self.gt, "at least": self.ge, "below": self.lt, "at most": self.le}
        bounds = " and ".join(f"{w} {b:,.10g}" for w, b in words.items() if b is not None)
        return {
            "number": f"a number {bounds}".strip(),
            "integer": f"a whole number {bounds}",
            "boolean": "true or false",
            "choice": "one of " + ", ".join(self.choices),
            "numbers": f"a list of one or more numbers, each {bounds}",
            "object": "an object with " + ", ".join(part.name for part in self.parts),
            "text": "text" + ", not empty" * bool(self.ge),
            "label": "text, not empty",
            "time": "a time with its zone",
            "json": "a JSON object",
        }[self.kind]


def unknown_name(what: str, name: str, known: Iterable[str], prefix: str = "") -> InvalidInput:
    """The refusal of a name, with the nearest known one if any is near."""
    names, name = list(known), name[:80]
    if nearest := _nearest(name.lower(), names):
        hint = f"The nearest known name is {prefix + nearest!r}."
    elif names:
        hint = f"The known names are {', '.join(prefix + each for each in names[:_LISTED])}"
        hint += "." if len(names) <= _LISTED else f" and {len(names) - _LISTED} more."
    else:
        hint = "Leave it out."
    return InvalidInput(f"Unknown {what} {prefix + name!r}. {hint}", field=prefix + name)


def _nearest(name: str, names: list[str]) -> str | None:
    """A name that this could be a slip for, or the only one that shares a whole word with it."""
    if close := difflib.get_close_matches(name, names, n=1, cutoff=0.65):
        return close[0]
    words = set(re.split(r"[\W_]+", name)) - {""}
    sharing = [each for each in names if words & set(re.split(r"[\W_]+", each))]
    return sharing[0] if len(sharing) == 1 else None


def by_name(options: Iterable[Option]) -> dict[str, Option]:
    return {option.name: option for option in options}


def check_all(
    given: Mapping[str, Any], known: Mapping[str, Option], prefix: str = ""
) -> dict[str, Any]:
    """Check each given value against its option. `None` means not given."""
    checked = {}
    for name, value in given.items():
        if name not in known:
            raise unknown_name("field", str(name), known, prefix)
        if value is not None:
            checked[name] = known[name].check(value, prefix)
    return checked


ALPHA = Option("alpha", "The error rate that the stream controls.", gt=0, lt=1)
W0 = Option("w0", "The wealth that the stream starts with; at most alpha.", gt=0, lt=1)
LAMBDA = Option("lambda", "A test with p at most this is a candidate, and is refunded.", gt=0, lt=1)
TAU = Option("tau", "A test with p above this is discarded, and is refunded.", gt=0, le=1)
MAX_LEVEL = Option("max_level", "No test gets a level above this.", gt=0, le=1)
LAG = Option(
    "lag", "How many of the latest tests a test may depend on.", "integer", ge=0, le=MAX_TESTS
)
OVERLAPPING_BATCHES = Option(
    "overlapping_batches", "Keep each batch open until a call closes it.", "boolean"
)
WINS_ONLY = Option(
    "wins_only", "Test only whether each change is better. Harm raises an alarm.", "boolean"
)
DECAY = Option("decay", "The share of memory that is kept at each test.", gt=0, le=1)
TOLERANCE = Option("tolerance", "The share of false discoveries to stay below.", gt=0, lt=1)
P_VALUE = Option("p_value", "The test's p-value.", ge=0, le=1)
E_VALUE = Option("e_value", "The test's e-value.", ge=0)
