"""How often the tests of means err, over their level. `python -m` this to print the whole table."""

import numpy as np
from scipy.special import stdtr

from alphaledger.core.inference.sequential import OPEN_ENDED, PLANNED_END
from alphaledger.core.inference.wins_only import ALARM, ALARM_LEVEL
from alphaledger.simulation.arm_totals import RevenueMetric, compare, draw_arm

LEVELS, LOOKS, BLOCK = (0.05, 0.01, 0.001, 0.0005), 10, 50_000
# Each metric, with the smaller arm's units at the end.
METRICS = {
    "normal": (RevenueMetric(), 100),
    "lognormal": (RevenueMetric(1, 1), 200),
    "mostly zero": (RevenueMetric(0.03, 1), 5000),
    "mostly zero, heavy tail": (RevenueMetric(0.02, 1.5), 5000),
}
TWICE_THE_BUYERS = RevenueMetric(0.06, 1)


def discoveries(t, p_value, kind, level):
    """Whether each one-sided test is a discovery. With no `kind`, it has a fixed size."""
    if kind is None:
        return p_value <= level
    boundaries = [kind.boundary(look / LOOKS, level, 1) for look in range(1, LOOKS + 1)]
    return (t >= boundaries).any(axis=1) | (p_value < kind.end_share * level)


def ratios(name, split, trials, larger_arm=None):
    """By the arm that is ahead and the kind of test: false discoveries over each level."""
    (metric, units), rng, found = METRICS[name], np.random.default_rng(split), {}
    kinds = {"fixed": None, "planned end": PLANNED_END, "open-ended": OPEN_ENDED, "alarm": ALARM}
    for _ in range(trials // BLOCK):
        smaller = draw_arm(rng, metric, units // LOOKS, 1, BLOCK, LOOKS)
        larger = draw_arm(rng, larger_arm or metric, units // LOOKS, split, BLOCK, LOOKS)
        t, freedom = compare(smaller, larger)
        tail = stdtr(freedom[:, -1], -np.abs(t[:, -1]))
        for ahead, toward in (("larger", t), ("smaller", -t)):
            p_value = np.where(toward[:, -1] > 0, tail, 1)
            looked_at = np.where(smaller.n >= 50, toward, 0)
            for label, kind in kinds.items():
                levels = [ALARM_LEVEL] if kind is ALARM else LEVELS
                rates = [discoveries(looked_at, p_value, kind, x).mean() / x for x in levels]
                found.setdefault((ahead, label), []).append(rates)
    return {key: np.mean(blocks, axis=0) for key, blocks in found.items()}


def show(title, found):
    cells = (f"{' '.join(key)} {'/'.join(f'{x:.2f}' for x in row)}" for key, row in found.items())
    print(title, *cells, sep="\n    ", flush=True)


if __name__ == "__main__":
    for split in (1, 2, 4, 19):
        for name in METRICS:
            show(f"{name}, 1:{split}", ratios(name, split, 1_000_000))
    for split in (1, 9):
        found = ratios("mostly zero", split, 1_000_000, TWICE_THE_BUYERS)
        show(f"twice the buyers at half the spend, 1:{split}", found)
