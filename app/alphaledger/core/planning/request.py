"""What a planner may ask, and the checks that it makes sense."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Kind, Option

MAX_PER_ARM = 10**15  # Every whole number up to here is exact in JSON.
USUAL_LOOKS = 20

_MEAN_BASELINE = Option("baseline", "The control arm's mean.", ge=-1e90, le=1e90)


def _ask(meaning: str, kind: Kind = "number", default: object = None, **allowed: Any) -> Any:
    option = Option("", meaning, kind, **allowed)
    return field(default=default, metadata={"help": meaning, "option": option})


@dataclass(frozen=True)
class Question:
    """Give an effect to get a size, a size to get an effect, or both to get the power too.

    Args:
        metric: "proportion" or "mean".
        baseline: The control arm's rate. For a mean, its mean, which only `lift` needs.
        sd: The standard deviation of one unit, for a mean.
        effect, lift: The difference to detect, as an absolute one or as a share of the baseline.
            Negative for a fall.
        n_per_arm, days: The size, as the mean units in an arm or as days at `daily_traffic`.
        power: The wanted chance of detecting the effect.
        sides: 1 or 2. A running test's own `alternative` overrides it.
        split: The treatment arm's share of the units; half by default.
        daily_traffic: The new units a day, in both arms together.
        weight: The weight that the test will start with, on a stream.
        planned_end: Plan a test that takes looks until a planned end.
        sequential: Plan one that takes looks with no end, and starts with `planned_n`.
        looks: How many evenly spaced looks either takes; 20 by default.
    """

    metric: Literal["proportion", "mean"] = _ask(
        "What the arms compare.", "choice", choices=("proportion", "mean"), default="proportion"
    )
    baseline: float | None = _ask(
        "The control arm's rate; or its mean, to go with a lift.", gt=0, lt=1
    )
    sd: float | None = _ask("The standard deviation of one unit, for a mean.", ge=1e-100, le=1e100)
    effect: float | None = _ask(
        "The absolute difference to detect; negative for a fall.", ge=-1e100, le=1e100
    )
    n_per_arm: int | None = _ask(
        "The units in each arm, on average.", "integer", ge=1, le=MAX_PER_ARM
    )
    power: float = _ask(
        "The wanted chance of detecting the effect; 0.8 by default.", gt=0, lt=1, default=0.8
    )
    sides: int = _ask("1 for a one-sided test; 2 by default.", "integer", ge=1, le=2, default=2)
    lift: float | None = _ask(
        "The difference to detect, as a share of the baseline.", ge=-1e6, le=1e6
    )
    split: float | None = _ask(
        "The treatment arm's share of the units; half by default.", ge=0.001, le=0.999
    )
    daily_traffic: float | None = _ask(
        "The new units a day, in all arms together.", ge=0.001, le=1e10
    )
    days: int | None = _ask(
        "The days that the test may run, at that traffic.", "integer", ge=1, le=10**5
    )
    weight: float | None = _ask("The weight that the test will start with, on a stream.", gt=0)
    sequential: bool | None = _ask(
        "Plan one that takes looks with no end, and starts with planned_n.", "boolean"
    )
    looks: int | None = _ask(
        f"How many evenly spaced looks; {USUAL_LOOKS} by default.", "integer", ge=1, le=365
    )
    planned_end: bool | None = _ask("Plan a test that takes looks until a planned end.", "boolean")

    @property
    def difference(self) -> float | None:
        """The absolute effect, however it was given."""
        if self.lift is None or self.baseline is None:
            return self.effect
        return self.lift * abs(self.baseline)

    @property
    def difference_field(self) -> str:
        """The name of the field that gave it."""
        return "effect" if self.lift is None else "lift"

    @property
    def size(self) -> float | None:
        """The mean units per arm, however they were given."""
        if self.days is None or self.daily_traffic is None:
            return self.n_per_arm
        return self.days * self.daily_traffic / 2

    @property
    def shares(self) -> tuple[float, float]:
        """Of the units: control's and treatment's."""
        treated = self.split or 0.5
        return 1 - treated, treated


QUESTION_OPTIONS = {
    part.name: replace(part.metadata["option"], name=part.name) for part in fields(Question)
}


def as_in_a_question(name: str) -> Any:
    """A field of another kind of question, with the same default and description."""
    return field(default=getattr(Question, name), metadata={"help": QUESTION_OPTIONS[name].meaning})


def invalid(name: str, complaint: str) -> InvalidInput:
    return InvalidInput(f"{name} {complaint}.", field=name)


def checked(given: Question, level: float) -> Question:
    options = QUESTION_OPTIONS | ({"baseline": _MEAN_BASELINE} if given.metric == "mean" else {})
    values = {
        part.name: options[part.name].check(value)
        for part in fields(given)
        if (value := getattr(given, part.name)) is not None
    }
    if "looks" in values and not values.get("planned_end"):
        values.setdefault("sequential", True)
    question = Question(**values)
    _check_pairs(question)
    if question.difference is None and question.size is None:
        return question
    spread = "sd" if question.metric == "mean" else "baseline"
    if spread not in values:
        raise invalid(spread, f"is needed to plan for a {question.metric}. Give it")
    if question.power <= level:
        raise invalid("power", f"must be above the level, {level:g}, which chance alone gives")
    name, effect = question.difference_field, question.difference
    if effect == 0:
        raise invalid(name, "must not be 0. Give the smallest difference that matters")
    rate = question.baseline if question.metric == "proportion" else None
    if rate and effect and not 0 <= rate + effect <= 1:
        example = "one point as 0.01" if name == "effect" else "a lift of 5% as 0.05"
        raise invalid(name, f"takes the rate outside 0 to 1. Write {example}")
    return question


def _check_pairs(question: Question) -> None:
    if question.metric == "proportion" and question.sd is not None:
        raise invalid("sd", "does not describe a proportion. Drop it, or change metric")
    if question.lift is None:
        if question.metric == "mean" and question.baseline is not None:
            raise invalid("baseline", "of a mean only goes with a lift. Drop it, or change metric")
    elif question.effect is not None:
        raise invalid("lift", "and effect both give the difference to detect. Keep one")
    elif not question.baseline:
        raise invalid("baseline", "is needed, and not 0, since a lift is a share of it. Give it")
    if question.days is not None:
        if question.n_per_arm is not None:
            raise invalid("days", "and n_per_arm both give the test's size. Keep one")
        if question.daily_traffic is None:
            raise invalid("daily_traffic", "is needed to turn days into units. Give it")
    if question.sequential and question.planned_end:
        raise invalid("sequential", "and planned_end are two ways to take looks. Keep one")
    if (question.sequential or question.planned_end) and question.difference is None:
        raise invalid("effect", "or lift is needed to plan a test with looks. Give one")
