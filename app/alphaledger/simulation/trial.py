"""One random run of a programme: its truth, its data, and what each test reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.budget.exponentials import Floats

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


class ReportedEnd(NamedTuple):
    """A test's p-value or e-value. It is sent just after the start at place `end`, or never."""

    value: float
    end: int | None
    sample: float = 1.0  # As a share of what the test would use at a fixed size.
    estimate_negative: bool = False  # Whether the estimate at its last look was negative.


# From a test's place (counted from 0) and level, to how it ends. None ends the programme.
Reporter = Callable[[int, float], ReportedEnd | None]


@dataclass
class DrawnTrial:
    """The truth and the data. A test is planned to end just after the start in `ends`."""

    real: Flags
    p_values: Floats
    e_values: Floats
    ends: Integers
    # Start fields by name, for the procedures that take them.
    fields: dict[str, Floats] = field(default_factory=dict)
    primary: Flags | None = None  # Where tests are of primary and secondary metrics.
    helps: Flags | None = None  # Whether the true effect is positive.
    estimate_negative: Flags | None = None  # Whether the estimate at the fixed size is negative.

    def reporter(self, evidence: str) -> Reporter:
        values, ends = self.values(evidence), self.ends.tolist()
        return lambda place, level: ReportedEnd(values[place], ends[place])

    def values(self, evidence: str) -> list[float]:
        return list((self.e_values if evidence == "e_value" else self.p_values).tolist())


class MethodRun(NamedTuple):
    """What a method did with each test; fewer than the trial has if its samples ran out."""

    found: Flags
    levels: Floats | None = None
    samples: Floats | None = None
    estimate_negative: Flags | None = None  # Where tests stopped at looks, or else the trial's own.
