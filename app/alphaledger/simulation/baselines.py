"""Rules to compare the procedures with. Each gives the discoveries among a trial's tests."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.stats import false_discovery_control

from alphaledger.core.procedures.base import Settings
from alphaledger.core.stream import Stream
from alphaledger.simulation.programme import Flags, Trial

NAIVE = "naive-lord"


def uncorrected(trial: Trial, settings: Settings) -> Flags:
    return trial.p_values <= float(settings["alpha"])


def benjamini_hochberg(trial: Trial, settings: Settings) -> Flags:
    """Offline: it sees every p-value before it decides."""
    found: Flags = false_discovery_control(trial.p_values) <= settings["alpha"]
    return found


def storey(trial: Trial, settings: Settings) -> Flags:
    """BH at α over the estimated share of nulls (JM equation 32), among p-values up to λ."""
    p_values, threshold = trial.p_values, settings["lambda"]
    nulls = (np.count_nonzero(p_values > threshold) + 1) / ((1 - threshold) * p_values.size)
    candidates = p_values <= threshold
    adjusted = false_discovery_control(np.where(candidates, p_values, 1.0))
    found: Flags = candidates & (adjusted * nulls <= settings["alpha"])
    return found


def naive_lord(trial: Trial, settings: Settings) -> Flags:
    """ZRJ's Figure 3: LORD is told of a test only when it ends, so running tests cost nothing."""
    stream = Stream(**settings)
    found = np.zeros(trial.real.size, bool)
    ending: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    level = stream.next_alpha_t or 0.0
    for place, (end, p_value) in enumerate(zip(trial.ends, trial.p_values.tolist(), strict=True)):
        found[place] = p_value <= level
        ending[end].append((level, p_value))
        if place in ending:
            for issued, ended in ending.pop(place):
                stream.finish(stream.start(issued=issued).index, ended)
            level = stream.next_alpha_t or 0.0
    return found


BASELINES: dict[str, Callable[[Trial, Settings], Flags]] = {
    "uncorrected": uncorrected,
    "bh": benjamini_hochberg,
    "storey-bh": storey,
    NAIVE: naive_lord,
}
