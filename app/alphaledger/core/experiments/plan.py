"""What is fixed at an experiment's start: its arms, its metrics and its end."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from alphaledger.core import times
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import BETTER, DESCRIPTION, FIELDS, PLANNED_END_AT
from alphaledger.core.limits import MAX_METRICS, MAX_UNITS, MAX_VARIANTS
from alphaledger.core.options import Option, by_name, check_all, unknown_name

DAYS = Option("days", "How many days the experiment runs.", gt=0, le=3650)
N_PER_ARM = Option(
    "n_per_arm",
    "The units in each arm at which it ends. With an unequal split, the control's.",
    "integer",
    ge=1,
    le=MAX_UNITS // 10**4,
)
CONTROL = Option("control", "The name of the control arm. By default, control.", "label")
END_AT = replace(
    PLANNED_END_AT, meaning="With days: when they are over, if they did not begin just now."
)
PLAN_OPTIONS = (DAYS, N_PER_ARM, CONTROL, END_AT)
# The fields of a start that an experiment gives to each of its tests.
SHARED = tuple(option for option in FIELDS if option not in DESCRIPTION)

KIND = Option(
    "kind",
    "Only the primary metric can win. A guardrail can raise an alarm. A secondary one is shown.",
    "choice",
    choices=("primary", "secondary", "guardrail"),
)
METRIC_PARTS = (Option("name", "What is measured.", "label"), KIND, BETTER)
_VARIANT = Option("variants", "A variant's name.", "label")
_SHARE = Option("split", "An arm's share of the units.", gt=0, le=1e9)
_MOST_UNEVEN = 1000  # One arm's share over another's.


class Metric(NamedTuple):
    name: str
    kind: str = "primary"
    better: str = "higher"


class ExperimentPlan(NamedTuple):
    """`split` has each arm's share as it was given, so the shares need not add up to 1."""

    variants: list[str]
    metrics: list[Metric]
    split: dict[str, float]
    control: str = "control"
    days: float | None = None
    n_per_arm: int | None = None
    planned_end_at: str | None = None

    @property
    def primary(self) -> Metric:
        return next(metric for metric in self.metrics if metric.kind == "primary")

    @property
    def began(self) -> str | None:
        """When its days began."""
        if self.planned_end_at is None or self.days is None:
            return None
        return times.after(self.planned_end_at, -self.days * times.DAY)

    def test_fields(self, variant: str) -> dict[str, Any]:
        """The fields that a variant's test starts with."""
        own, control = self.split[variant], self.split[self.control]
        n = self.n_per_arm
        return {
            "variant": variant,
            "metric": self.primary.name,
            "better": self.primary.better,
            "split": own / (own + control),
            "planned_end_n": n and n + round(n * own / control),
            "planned_end_at": self.planned_end_at,
        }

    def as_dict(self) -> dict[str, Any]:
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return given | {"metrics": [metric._asdict() for metric in self.metrics]}

    @classmethod
    def from_dict(cls, checked: Mapping[str, Any]) -> "ExperimentPlan":
        """The plan whose `as_dict` this is."""
        return cls(**{**checked, "metrics": [Metric(**each) for each in checked["metrics"]]})


def parse_plan(given: Mapping[str, Any], now: str | None) -> ExperimentPlan:
    """Check a plan. Its days begin `now`, unless it says when they end.

    >>> plan = parse_plan({"variants": ["b"], "metrics": ["orders"], "n_per_arm": 500}, None)
    >>> plan.test_fields("b")["planned_end_n"], plan.split
    (1000, {'control': 1.0, 'b': 1.0})
    """
    rest = dict(given)
    names, metrics, split = (rest.pop(name, None) for name in ("variants", "metrics", "split"))
    plain = check_all(rest, by_name(PLAN_OPTIONS))
    if ("days" in plain) == ("n_per_arm" in plain):
        raise InvalidInput(
            "An experiment needs one planned end. Give days or n_per_arm, and not both.",
            field="days",
        )
    if "days" in plain and "planned_end_at" not in plain:
        plain["planned_end_at"] = times.after(END_AT.check(now), plain["days"] * times.DAY)
    elif "planned_end_at" in plain and "days" not in plain:
        raise InvalidInput("planned_end_at goes only with days.", field="planned_end_at")
    variants = [_VARIANT.check(name) for name in _listed(names, "variants", MAX_VARIANTS)]
    control = plain.get("control", "control")
    if control in variants:
        raise InvalidInput(
            f"{control!r} is the control, so it is no variant. List only the arms that change "
            "something.",
            field="variants",
        )
    _check_distinct(variants, "variants")
    return ExperimentPlan(variants, _metrics(metrics), _split(split, [control, *variants]), **plain)


def _listed(given: Any, field: str, most: int) -> list[Any]:
    if not isinstance(given, list | tuple) or not 1 <= len(given) <= most:
        raise InvalidInput(f"{field} must be a list of 1 to {most}.", field=field)
    return list(given)


def _check_distinct(names: Iterable[str], field: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InvalidInput(f"{field} has {name!r} twice. Give each its own name.", field=field)
        seen.add(name)


def _metrics(given: Any) -> list[Metric]:
    metrics = []
    for each in _listed(given, "metrics", MAX_METRICS):
        parts = each if isinstance(each, Mapping) else {"name": each}
        if "name" not in (checked := check_all(parts, by_name(METRIC_PARTS), "metrics.")):
            raise InvalidInput("Each of the metrics needs a name.", field="metrics.name")
        metrics.append(Metric(**checked))
    _check_distinct((metric.name for metric in metrics), "metrics")
    if (count := sum(metric.kind == "primary" for metric in metrics)) != 1:
        raise InvalidInput(
            f"An experiment has exactly one primary metric, and this has {count}. Choose the one "
            "that decides what ships, and give the others the kind secondary or guardrail.",
            field="metrics",
        )
    return metrics


def _split(given: Any, arms: list[str]) -> dict[str, float]:
    if given is None:
        return dict.fromkeys(arms, 1.0)
    if not isinstance(given, Mapping):
        raise InvalidInput("split must be an object with each arm's share.", field="split")
    for arm in given:
        if arm not in arms:
            raise unknown_name("arm", str(arm), arms, "split.")
    for arm in arms:
        if arm not in given:
            raise InvalidInput(f"split has no share for {arm!r}. Give every arm's.", field="split")
    split = {arm: _SHARE.check(given[arm]) for arm in arms}
    if max(split.values()) > _MOST_UNEVEN * min(split.values()):
        raise InvalidInput(
            f"One share in split is over {_MOST_UNEVEN:,} times another. Give all in one unit.",
            field="split",
        )
    return split
