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
    exceeded: float
    recent_fdp: float
    recent_false: float = math.nan
    recent_found: float = math.nan
    primary_power: float = math.nan
    jump: float = math.nan
    needed: float = math.nan
    used: float = math.nan
    good_found: float = math.nan
    wins: float = math.nan
    false_wins: float = math.nan


def tally(
    trial: DrawnTrial,
    found: Flags,
    tolerance: float | None,
    decay: float | None,
    from_discovery: int = 1,
) -> TrialScore:
    """Score the discoveries among the first `len(found)` tests."""
    places = np.flatnonzero(found)
    places = places[np.argsort(trial.ends[places], kind="stable")]
    real, wrong = trial.real[: found.size], ~trial.real[places]
    false = int(wrong.sum())
    scored = TrialScore(int(real.sum()), places.size - false, false, math.nan, math.nan)
    if tolerance is not None:
        shares = wrong.cumsum() / np.arange(1, places.size + 1)
        scored = scored._replace(exceeded=float(np.any(shares[from_discovery - 1 :] >= tolerance)))
    if decay is not None:
        weights = decay ** (found.size - 1.0 - places)
        if "penalty_weight" in trial.fields:
            weights *= trial.fields["penalty_weight"][places]
        bad, every = float(weights[wrong].sum()), float(weights.sum())
        scored = scored._replace(
            recent_fdp=bad / max(every, 1), recent_false=bad, recent_found=every
        )
    if trial.primary is not None and (wanted := real & trial.primary[: found.size]).any():
        scored = scored._replace(primary_power=float(found[wanted].mean()))
    return scored


def with_costs(scored: TrialScore, outcome: MethodRun, count: int) -> TrialScore:
    """Add how the first `count` levels jump about, and the sample that those tests need and use."""
    if outcome.samples is not None and count:
        scored = scored._replace(used=float(outcome.samples[:count].mean()))
    if outcome.levels is not None and count > 1 and (levels := outcome.levels[:count]).min() > 0:
        steps = np.sort(np.abs(np.diff(np.log(levels))))
        jump = math.exp(min(steps[math.ceil(0.99 * steps.size) - 1], 100))
        # For a two-sided z-test with 80% power.
        sizes = (ndtri(0.8) - ndtri(np.append(levels, CONVENTIONAL_LEVEL) / 2)) ** 2
        scored = scored._replace(jump=jump, needed=float(sizes[:-1].mean() / sizes[-1]))
    return scored


def with_wins(scored: TrialScore, trial: DrawnTrial, outcome: MethodRun, count: int) -> TrialScore:
    """Add the wins among the first `count` tests: discoveries whose estimate is positive."""
    estimate_negative = (
        trial.estimate_negative if outcome.estimate_negative is None else outcome.estimate_negative
    )
    if trial.helps is None or estimate_negative is None:
        return scored
    wins, helps = outcome.found[:count] & ~estimate_negative[:count], trial.helps[:count]
    return scored._replace(
        good_found=float(wins[helps].mean()) if helps.any() else math.nan,
        wins=float(wins.sum()),
        false_wins=float(wins[~helps].sum()),
    )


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
