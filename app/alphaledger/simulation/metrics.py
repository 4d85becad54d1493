"""Power and error rates: what one trial contributes, and the estimate over many."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.planning.sizing import CONVENTIONAL_LEVEL
from alphaledger.core.procedures.claims import Claim
from alphaledger.simulation.trial import DrawnTrial, Flags, MethodRun

_ERRORS = ("FDR", "mFDR", "FWER", "FDX", "mem-FDR")
_SMOOTHED = ("smoothed mFDR", "smoothed mem-FDR", "smoothed mem-mFDR")
ERROR_RATES = (*_ERRORS, *_SMOOTHED)
WIN_RATES = ("good found", "false wins")
RATES = (
    *("power", "true discoveries", *ERROR_RATES),
    *("primary power", "level jump", "sample needed", "sample used", *WIN_RATES),
)


def _size_at(levels: Floats) -> Floats:
    """In proportion to the sample that gives a two-sided z-test 80% power."""
    sizes: Floats = (_Z_OF_POWER - ndtri(levels / 2)) ** 2
    return sizes


_Z_OF_POWER = ndtri(0.8)
[_USUAL_SIZE] = _size_at(np.array([CONVENTIONAL_LEVEL]))


def rate_of(claim: Claim) -> str:
    return claim.controls if claim.smoothing is None else f"smoothed {claim.controls}"


class Estimate(NamedTuple):
    mean: float
    error: float

    def exceeds(self, bound: float) -> bool:
        """Whether this is above the bound by more than three standard errors."""
        return self.mean - 3 * self.error > bound


class TrialScore(NamedTuple):
    """One trial. A value that does not apply is NaN."""

    real: float
    true: float
    false: float
    exceeded: float = math.nan
    recent_fdp: float = math.nan
    recent_false: float = math.nan
    recent_found: float = math.nan
    primary_power: float = math.nan
    jump: float = math.nan
    needed: float = math.nan
    used: float = math.nan
    good_found: float = math.nan
    wins: float = math.nan
    false_wins: float = math.nan


def score(
    trial: DrawnTrial,
    outcome: MethodRun,
    count: int,
    tolerance: float | None = None,
    decay: float | None = None,
    from_discovery: int = 1,
) -> TrialScore:
    """Score the first `count` tests."""
    found = outcome.found[:count]
    real, places = trial.real[: found.size], found.nonzero()[0]
    places = places[trial.ends[places].argsort(kind="stable")]
    wrong = ~real[places]
    false = _count(wrong)
    figures = _costs(outcome, count) | _wins(trial, outcome, count)
    if tolerance is not None:
        shares = wrong.cumsum() / np.arange(1, places.size + 1)
        figures["exceeded"] = float((shares[from_discovery - 1 :] >= tolerance).any())
    if decay is not None:
        weights = decay ** (found.size - 1.0 - places)
        if "penalty_weight" in trial.fields:
            weights *= trial.fields["penalty_weight"][places]
        bad, every = float(weights[wrong].sum()), float(weights.sum())
        figures.update(recent_fdp=bad / max(every, 1), recent_false=bad, recent_found=every)
    if trial.primary is not None:
        figures["primary_power"] = _share(found[real & trial.primary[: found.size]])
    return TrialScore(_count(real), places.size - false, false, **figures)


def _costs(outcome: MethodRun, count: int) -> dict[str, float]:
    """How the levels jump about, and the sample that the tests need and use."""
    figures = {}
    if outcome.samples is not None and (samples := outcome.samples[:count]).size:
        figures["used"] = samples.sum() / samples.size
    if outcome.levels is not None and count > 1 and (levels := outcome.levels[:count]).min() > 0:
        logs = np.log(levels)
        steps = np.sort(np.abs(logs[1:] - logs[:-1]))
        figures["jump"] = math.exp(min(steps[math.ceil(0.99 * steps.size) - 1], 100))
        figures["needed"] = _size_at(levels).sum() / levels.size / _USUAL_SIZE
    return figures


def _wins(trial: DrawnTrial, outcome: MethodRun, count: int) -> dict[str, float]:
    """Wins are the discoveries whose estimate is positive."""
    if (negative := outcome.estimate_negative) is None:
        negative = trial.estimate_negative
    if trial.helps is None or negative is None:
        return {}
    wins, helps = outcome.found[:count] & ~negative[:count], trial.helps[:count]
    return {
        "good_found": _share(wins[helps]),
        "wins": _count(wins),
        "false_wins": _count(wins[~helps]),
    }


def _count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))


def _share(flags: Flags) -> float:
    return _count(flags) / flags.size if flags.size else math.nan


def estimates(tallies: Floats, smoothing: float | None = None) -> dict[str, Estimate]:
    """The rates that apply. Each row is a `TrialScore`; `smoothing` is added to its discoveries."""
    columns = dict.fromkeys(TrialScore._fields, np.full(len(tallies), math.nan))
    columns.update(zip(TrialScore._fields, tallies.T, strict=False))
    real, true, false = columns["real"], columns["true"], columns["false"]
    found, added = np.maximum(true + false, 1), math.nan if smoothing is None else smoothing
    samples = {
        "power": true[real > 0] / real[real > 0],
        "true discoveries": true,
        "FDR": false / found,
        "mFDR": _ratio_of_means(false, found),
        "FWER": (false > 0).astype(float),
        "FDX": columns["exceeded"],
        "mem-FDR": columns["recent_fdp"],
        "smoothed mFDR": _ratio_of_means(false, true + false + added),
        "smoothed mem-FDR": columns["recent_false"] / (columns["recent_found"] + added),
        "smoothed mem-mFDR": _ratio_of_means(
            columns["recent_false"], columns["recent_found"] + added
        ),
        "primary power": columns["primary_power"][~np.isnan(columns["primary_power"])],
        "level jump": columns["jump"],
        "sample needed": columns["needed"],
        "sample used": columns["used"],
        "good found": columns["good_found"][~np.isnan(columns["good_found"])],
        "false wins": _ratio_of_means(columns["false_wins"], np.maximum(columns["wins"], 1)),
    }
    return {
        rate: Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size))
        for rate, values in samples.items()
        if values.size > 1 and np.isfinite(values).all()
    }


def _ratio_of_means(above: Floats, below: Floats) -> Floats:
    """Terms that have that ratio as their mean, and the delta method's variance."""
    ratio = above.mean() / below.mean()
    terms: Floats = ratio + (above - ratio * below) / below.mean()
    return terms
