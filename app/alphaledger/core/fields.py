"""What a start may say of its test, declared once.

Request bodies, retry checks, events, answers, file columns, flags and forms all read these tables.
A procedure's own fields, such as `weight`, are declared with the procedure.
"""

from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_UNITS
from alphaledger.core.options import LAG, Option

KEY = Option("key", "Your own id for the test. It makes a retry safe.", "text", ge=1)
NAME = Option("name", "A name for people to read.", "text")
TEAM = Option(
    "team",
    "The token's team by default. An admin, or a token with all_teams, may name any.",
    "text",
)
BATCH = Option("batch", "The label of a batch: one team's tests that share data.", "label")
DATASET = Option("dataset", "Existing data that tests of several teams reuse.", "label")
DEADLINE = Option("deadline", "When the test becomes overdue. The stream's by default.", "time")
METADATA = Option("metadata", "Any JSON.", "json")

EXPERIMENT = Option("experiment", "A label that groups tests. It changes no level.", "label")
VARIANT = Option("variant", "The experiment's variant that is tested against its control.", "label")
METRIC = Option("metric", "What is measured.", "label")

ALTERNATIVE = Option(
    "alternative",
    "What the test looks for, as treatment against control.",
    "choice",
    choices=("two-sided", "greater", "less"),
)
BETTER = Option("better", "Which way the metric improves.", "choice", choices=("higher", "lower"))
PLANNED_N = Option(
    "planned_n",
    "The units planned, in both arms together. The test takes looks, and has no fixed end.",
    "integer",
    ge=1,
    le=MAX_UNITS,
)
PLANNED_END_N = Option(
    "planned_end_n",
    "The units, in both arms together, at which the test ends. It takes looks until then.",
    "integer",
    ge=1,
    le=MAX_UNITS,
)
PLANNED_END_AT = Option(
    "planned_end_at", "The time at which the test ends. It takes looks until then.", "time"
)
SPLIT = Option(
    "split", "The treatment's share of the units. Results are checked against it.", gt=0, lt=1
)

LABELS = (EXPERIMENT, VARIANT, METRIC)
DESIGN = (ALTERNATIVE, BETTER, PLANNED_N, PLANNED_END_N, PLANNED_END_AT, SPLIT)
# These are stored and shown just as they were given. A new field belongs here.
DESCRIPTION = (*LABELS, *DESIGN)
FIELDS = (KEY, NAME, TEAM, LAG, BATCH, DATASET, DEADLINE, METADATA, *DESCRIPTION)


class Design(NamedTuple):
    """The fields that say how a test's data is to be judged."""

    alternative: str = "two-sided"
    better: str = "higher"
    planned_n: int | None = None
    planned_end_n: int | None = None
    planned_end_at: str | None = None
    split: float | None = None

    @property
    def has_planned_end(self) -> bool:
        return self.planned_end_n is not None or self.planned_end_at is not None


_DESCRIBED = [option.name for option in DESCRIPTION]
_description_of = attrgetter(*_DESCRIBED)
_design_values_of = attrgetter(*Design._fields)
_DEFAULTS = dict.fromkeys(_DESCRIBED) | Design()._asdict()
_UNDESCRIBED = (None,) * len(DESCRIPTION)


def given_description(source: Any) -> dict[str, Any]:
    """The fields of `DESCRIPTION` that a step, a test or a row gives, by name."""
    if (values := _description_of(source)) == _UNDESCRIBED:
        return {}
    return {o.name: v for o, v in zip(DESCRIPTION, values, strict=True) if v is not None}


def full_description(source: Any) -> dict[str, Any]:
    """Every field of `DESCRIPTION`, with the design's defaults filled in."""
    return _DEFAULTS | given_description(source)


def design_of(source: Any) -> Design:
    """The design of a step, a test or a row, with the defaults filled in."""
    return _design(_design_values_of(source))


@lru_cache(maxsize=1024)  # Each look asks for it several times.
def _design(values: tuple[Any, ...]) -> Design:
    return Design(**{n: v for n, v in zip(Design._fields, values, strict=True) if v is not None})


def check_design(given: dict[str, Any]) -> dict[str, Any]:
    """A design's given fields, checked one by one and together."""
    checked = {o.name: o.check(given[o.name]) for o in DESIGN if given.get(o.name) is not None}
    if "planned_end_n" in checked and "planned_end_at" in checked:
        raise InvalidInput(
            "A test has one planned end. Give planned_end_n or planned_end_at, not both.",
            field="planned_end_at",
        )
    return checked


def parse_design(alternative: Any = None, better: Any = None, **more: Any) -> Design:
    """A checked design. None means not given."""
    return Design(**check_design({"alternative": alternative, "better": better, **more}))
