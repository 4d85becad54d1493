"""What a team reports of a test: its result, or its totals at a look.

Requests, files and audits all read results here, so they accept and refuse the same ones.
"""

import json
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_UNITS
from alphaledger.core.options import E_VALUE, P_VALUE, Option, by_name, check_all

# Which rule judges totals. Stored results keep theirs, so that their verdicts stand.
# 1: Welch's standard error for means, and no warnings.
# 2: the larger of Welch's and the pooled one; a look needs variance in both arms; warnings.
RULE = 2
_LARGE = 1e100  # Squares and ratios of such numbers still fit a float.

ESTIMATE = Option("estimate", "The effect: treatment less control.", ge=-_LARGE, le=_LARGE)
STANDARD_ERROR = Option("standard_error", "The estimate's standard error.", gt=0, le=_LARGE)
N = Option("n", "The number of units.", "integer", ge=1, le=MAX_UNITS)
SUCCESSES = Option("successes", "The units that converted.", "integer", ge=0, le=MAX_UNITS)
MEAN = Option("mean", "The mean over the arm's units.", ge=-_LARGE, le=_LARGE)
VARIANCE = Option("variance", "The sample variance of one unit.", ge=0, le=_LARGE)
CONTROL, TREATMENT = (
    Option(name, f"The {name} arm's totals.", "object", parts=(N, SUCCESSES, MEAN, VARIANCE))
    for name in ("control", "treatment")
)

OF_RESULT = (P_VALUE, E_VALUE, ESTIMATE, STANDARD_ERROR, CONTROL, TREATMENT)
OF_LOOK = (ESTIMATE, STANDARD_ERROR, N, CONTROL, TREATMENT)
RESULT_FIELDS, LOOK_FIELDS = by_name(OF_RESULT), by_name(OF_LOOK)
_ARMS = {"control", "treatment"}
_OF_A_RATE, _OF_A_MEAN = {"n", "successes"}, {"n", "mean", "variance"}


class TooLittleData(InvalidInput):
    """Totals that are possible, but cannot be judged as yet."""


class Arm(NamedTuple):
    """One arm's totals: `successes` for a proportion, or else `mean` and `variance`."""

    n: int
    successes: int | None = None
    mean: float | None = None
    variance: float | None = None

    def as_dict(self) -> dict[str, Any]:
        if self.successes is not None:
            return {"n": self.n, "successes": self.successes}
        return {"n": self.n, "mean": self.mean, "variance": self.variance}

    def as_json(self) -> str:
        if self.successes is not None:
            return f'{{"n":{self.n},"successes":{self.successes}}}'
        return f'{{"mean":{self.mean!r},"n":{self.n},"variance":{self.variance!r}}}'


class Result(NamedTuple):
    """A checked result of one kind, as it was given."""

    p_value: float | None = None
    e_value: float | None = None
    estimate: float | None = None
    standard_error: float | None = None
    n: int | None = None
    control: Arm | None = None
    treatment: Arm | None = None

    @property
    def kind(self) -> Literal["given", "estimate", "means", "proportions"]:
        if self.control is not None:
            return "means" if self.control.successes is None else "proportions"
        return "given" if self.standard_error is None else "estimate"

    @property
    def units(self) -> int | None:
        """The units in both arms together, if the result says."""
        if self.control is not None and self.treatment is not None:
            return self.control.n + self.treatment.n
        return self.n

    def as_dict(self) -> dict[str, Any]:
        """What was given, fit for JSON."""
        if self.control and self.treatment:
            return {"control": self.control.as_dict(), "treatment": self.treatment.as_dict()}
        return {name: value for name, value in self._asdict().items() if value is not None}

    def as_json(self) -> str:
        """The same as rows hold it: with its names in order, and no spaces."""
        if self.control and self.treatment:
            return f'{{"control":{self.control.as_json()},"treatment":{self.treatment.as_json()}}}'
        members = (f'"{name}":{value!r}' for name, value in sorted(self.as_dict().items()))
        return f"{{{','.join(members)}}}"

    @classmethod
    def from_json(cls, text: str) -> "Result":
        checked = json.loads(text)
        if "control" in checked:
            return cls(control=Arm(**checked["control"]), treatment=Arm(**checked["treatment"]))
        return cls(**checked)


def parse_result(given: Mapping[str, Any]) -> Result:
    """Check the result of a finish or a correction. `None` means not given.

    >>> parse_result({"estimate": 0.4, "standard_error": 0.1}).kind
    'estimate'
    """
    return _parse(
        check_all(given, RESULT_FIELDS),
        "p_value",
        "A result is p_value (or e_value), or estimate and standard_error, or control and "
        "treatment.",
    )


def parse_look(given: Mapping[str, Any]) -> Result:
    """Check a sequential test's totals so far."""
    forms = "A look is control and treatment, or estimate, standard_error and n."
    totals = {name: value for name, value in given.items() if value is not None}
    for name in ("p_value", "e_value"):
        if name in totals:
            raise InvalidInput(f"A look takes totals, not {name}. {forms}", field=name)
    look = _parse(check_all(totals, LOOK_FIELDS), "control", forms)
    if look.control is None and look.n is None:
        raise InvalidInput(f"n is missing: the units so far, in both arms. {forms}", field="n")
    return look


def _parse(values: dict[str, Any], usual: str, forms: str) -> Result:
    if values.keys() != _ARMS:
        _check_one_kind(values, usual, forms)
        return Result(**values)
    control, treatment = _arm("control", values["control"]), _arm("treatment", values["treatment"])
    _check_together(control, treatment)
    return Result(control=control, treatment=treatment)


def _check_one_kind(values: dict[str, Any], usual: str, forms: str) -> None:
    kinds: list[str] = [name for name in ("p_value", "e_value", "standard_error") if name in values]
    if arms := [name for name in ("control", "treatment") if name in values]:
        kinds = [arms[0], *kinds, *(name for name in ("estimate", "n") if name in values)]
    if len(kinds) > 1:
        raise InvalidInput(
            f"{kinds[0]} and {kinds[1]} belong to two kinds of result. Give only one. {forms}",
            field=kinds[1],
        )
    missing = None
    if not kinds:
        missing = "standard_error" if "estimate" in values else usual
    elif arms:
        missing = "treatment" if "control" in arms else "control"
    elif kinds == ["standard_error"] and "estimate" not in values:
        missing = "estimate"
    if missing:
        raise InvalidInput(f"{missing} is missing. {forms}", field=missing)


def _arm(name: str, parts: dict[str, Any]) -> Arm:
    has_mean = "successes" not in parts and ("mean" in parts or "variance" in parts)
    wanted = _OF_A_MEAN if has_mean else _OF_A_RATE
    if parts.keys() != wanted:
        forms = "An arm is n and successes, or n, mean and variance."
        if extra := [part for part in parts if part not in wanted]:
            raise _invalid(name, extra[0], f"cannot go with successes. {forms}")
        missing = next(part for part in Arm._fields if part in wanted - parts.keys())
        raise _invalid(name, missing, f"is missing. {forms}")
    arm = Arm(**parts)
    if arm.successes is not None and arm.successes > arm.n:
        raise _invalid(
            name,
            "successes",
            f"is {arm.successes:,}, above the arm's n of {arm.n:,}. Count each unit once, or give "
            "a mean and a variance.",
        )
    if arm.variance is not None and arm.n < 2:
        raise TooLittleData(
            f"{name}.n must be at least 2, or the arm has no sample variance.", field=f"{name}.n"
        )
    return arm


def _check_together(control: Arm, treatment: Arm) -> None:
    if (control.successes is None) != (treatment.successes is None):
        raise InvalidInput(
            "One arm has successes and the other a mean. Give both in the same form.",
            field="treatment",
        )
    if control.successes is not None and treatment.successes is not None:
        successes = control.successes + treatment.successes
        if successes in (0, control.n + treatment.n):
            raise TooLittleData(
                f"{'Every' if successes else 'No'} unit in either arm is a success, so there is no "
                "variance to test against. Collect more data, or abandon the test.",
                field="control.successes",
            )
    elif not (control.variance or 0) / control.n + (treatment.variance or 0) / treatment.n:
        raise TooLittleData(
            "Both arms have no variance, so there is nothing to test against. Check the metric, "
            "or abandon the test.",
            field="control.variance",
        )


def _invalid(arm: str, part: str, complaint: str) -> InvalidInput:
    return InvalidInput(f"{arm}.{part} {complaint}", field=f"{arm}.{part}")
