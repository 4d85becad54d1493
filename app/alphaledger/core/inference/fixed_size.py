"""Fixed-size tests of treatment against control: a z-test, Welch's t-test and Fisher's exact test.

SciPy is imported where it is used, since it takes a while to load and a plain p-value needs none.
"""

import math
from typing import NamedTuple, Protocol

from alphaledger.core.inference.fisher import fisher_tails
from alphaledger.core.results import RULE, Result


class Contrast(Protocol):
    @property
    def estimate(self) -> float: ...

    @property
    def standard_error(self) -> float: ...

    def tail(self, alternative: str) -> float:
        """The one-sided p-value toward that side. For two sides, the smaller of the two."""

    def limits(self, tail: float) -> tuple[float, float]:
        """Lower and upper confidence limits, each wrong with chance `tail`."""


class Difference(NamedTuple):
    """An estimate whose ratio to its standard error is Student's t, or normal if `df` is None."""

    estimate: float
    standard_error: float
    df: float | None = None

    def tail(self, alternative: str) -> float:
        from scipy.special import ndtr, stdtr

        ratio = self.estimate / self.standard_error
        below = {"less": ratio, "greater": -ratio}.get(alternative, -abs(ratio))
        tail = float(ndtr(below) if self.df is None else stdtr(self.df, below))
        return min(tail, 0.5) if alternative == "two-sided" else tail

    def limits(self, tail: float) -> tuple[float, float]:
        from scipy.special import ndtri, stdtrit

        critical = -float(ndtri(tail) if self.df is None else stdtrit(self.df, tail))
        if not math.isfinite(critical):  # SciPy gives either sign when the quantile overflows.
            critical = math.inf
        margin = critical * self.standard_error
        return self.estimate - margin, self.estimate + margin


class Rates(NamedTuple):
    """Two proportions. The usual z-tests reject too often far into the tail, so this is exact."""

    control_n: int
    control_successes: int
    treatment_n: int
    treatment_successes: int

    @property
    def estimate(self) -> float:
        n0, s0, n1, s1 = self
        return (s1 * n0 - s0 * n1) / (n0 * n1)

    @property
    def standard_error(self) -> float:
        """The larger of the pooled and the unpooled one.

        With an uneven split, the pooled one is too small when the small arm has many successes,
        and the unpooled one when it has few.
        """
        n0, s0, n1, s1 = self
        n, s = n0 + n1, s0 + s1
        pooled = s * (n - s) / (n * n0 * n1)
        return math.sqrt(max(pooled, s0 * (n0 - s0) / n0**3 + s1 * (n1 - s1) / n1**3))

    def tail(self, alternative: str) -> float:
        fall, rise = fisher_tails(*self)
        return {"less": fall, "greater": rise}.get(alternative, min(fall, rise, 0.5))

    def limits(self, tail: float) -> tuple[float, float]:
        """Newcombe's square-and-add limits, from each arm's Jeffreys limits."""
        n0, s0, n1, s1 = self
        below = math.hypot(_shortfall(n1, s1, tail), _shortfall(n0, n0 - s0, tail))
        above = math.hypot(_shortfall(n1, n1 - s1, tail), _shortfall(n0, s0, tail))
        return max(self.estimate - below, -1.0), min(self.estimate + above, 1.0)


def _shortfall(n: int, count: int, tail: float) -> float:
    """How far the rate's lower Jeffreys limit lies below count / n."""
    from scipy.special import betaincinv, ndtri

    if min(count, n - count) > 10**8:  # The beta is normal by now, and slow to invert.
        return -float(ndtri(tail)) * math.sqrt(count * (n - count) / n**3)
    limit = float(betaincinv(count + 0.5, n - count + 0.5, tail))
    return max(count / n - (limit if limit >= 0 else 0.0), 0.0)  # NaN, if the tail is too far.


def contrast_of(result: Result, rule: int = RULE) -> Contrast:
    """The test that suits a result which is not a ready p-value or e-value."""
    control, treatment = result.control, result.treatment
    if control is None or treatment is None:
        assert result.estimate is not None
        assert result.standard_error is not None
        return Difference(result.estimate, result.standard_error)
    if control.successes is not None and treatment.successes is not None:
        return Rates(control.n, control.successes, treatment.n, treatment.successes)
    first, second = (control.variance or 0.0) / control.n, (treatment.variance or 0.0) / treatment.n
    both = first + second
    df = 1 / ((first / both) ** 2 / (control.n - 1) + (second / both) ** 2 / (treatment.n - 1))
    if rule > 1 and control.n != treatment.n:
        # With skewed values, a small arm that is unlucky also has a small variance, which Welch's
        # standard error believes. The pooled one errs in the other tail, so take the larger.
        squares = (control.n - 1) * (control.variance or 0.0)
        squares += (treatment.n - 1) * (treatment.variance or 0.0)
        pooled = squares / (control.n + treatment.n - 2)
        both = max(both, pooled * (1 / control.n + 1 / treatment.n))
    return Difference((treatment.mean or 0.0) - (control.mean or 0.0), math.sqrt(both), df)
