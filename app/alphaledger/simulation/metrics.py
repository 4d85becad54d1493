"""Power and error rates: what one trial contributes, and the estimate over many."""

import math
from typing import NamedTuple

import numpy as np

from alphaledger.core.exponentials import Floats
from alphaledger.simulation.programme import Flags, Trial

RATES = ("power", "true discoveries", "FDR", "mFDR", "FWER", "FDX", "mem-FDR")


class Estimate(NamedTuple):
    mean: float
    error: float

    def exceeds(self, bound: float) -> bool:
        """Whether this is above the bound by more than three standard errors."""
        return self.mean - 3 * self.error > bound


class Tally(NamedTuple):
    """One trial. A value that does not apply is NaN."""

    real: float
    true: float
    false: float
    exceeded: float
    recent_fdp: float


def tally(trial: Trial, found: Flags, tolerance: float | None, decay: float | None) -> Tally:
    """Score the discoveries among the first `len(found)` tests."""
    places = np.flatnonzero(found)
    places = places[np.argsort(trial.ends[places], kind="stable")]
    wrong = ~trial.real[places]
    exceeded = recent_fdp = math.nan
    if tolerance is not None:
        exceeded = float(np.any(wrong.cumsum() / np.arange(1, places.size + 1) >= tolerance))
    if decay is not None:
        weights = decay ** (found.size - 1.0 - places)
        if "penalty_weight" in trial.fields:
            weights *= trial.fields["penalty_weight"][places]
        recent_fdp = float(weights[wrong].sum() / max(weights.sum(), 1))
    false = int(wrong.sum())
    real = int(trial.real[: found.size].sum())
    return Tally(real, places.size - false, false, exceeded, recent_fdp)


def estimates(tallies: Floats) -> dict[str, Estimate]:
    """The rates that apply, from one `Tally` a row."""
    real, true, false, exceeded, recent_fdp = tallies.T
    found = np.maximum(true + false, 1)
    modified = false.mean() / found.mean()
    samples = {
        "power": true[real > 0] / real[real > 0],
        "true discoveries": true,
        "FDR": false / found,
        # A ratio of means. These terms have that mean, and the delta method's variance.
        "mFDR": modified + (false - modified * found) / found.mean(),
        "FWER": (false > 0).astype(float),
        "FDX": exceeded,
        "mem-FDR": recent_fdp,
    }
    return {
        rate: Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size))
        for rate, values in samples.items()
        if values.size > 1 and not np.isnan(values[0])
    }
