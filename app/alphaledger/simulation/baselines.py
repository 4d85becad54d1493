"""Rules to compare the procedures with. Each gives the discoveries among a trial's tests."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.stats import false_discovery_control

from alphaledger.core.budget.gamma import gamma_of
from alphaledger.core.procedures.base import Settings
from alphaledger.core.stream import Stream
from alphaledger.simulation.endings import BY_LOOKING
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.trial import DrawnTrial, MethodRun

NAIVE, GRAPH = "naive-lord", "addis-graph"
# These take their settings as a procedure does, and need each test's end to be planned.
LIKE = {NAIVE: "lord", GRAPH: "saffron"}
MOST_FOR_GRAPH = 20_000  # Its cost is quadratic.


def uncorrected(programme: Programme, trial: DrawnTrial, settings: Settings) -> MethodRun:
    alpha: float = settings["alpha"]
    levels = np.full(programme.tests, alpha)
    if programme.stopping not in BY_LOOKING:
        return MethodRun(trial.p_values <= alpha, levels, np.ones(programme.tests))
    report = trial.reporter("p_value")
    endings = list(filter(None, (report(place, alpha) for place in range(programme.tests))))
    return MethodRun(
        found=np.array([ending.value <= alpha for ending in endings]),
        levels=levels,
        samples=np.array([ending.sample for ending in endings]),
        estimate_negative=np.array([ending.estimate_negative for ending in endings]),
    )


def benjamini_hochberg(programme: Programme, trial: DrawnTrial, settings: Settings) -> MethodRun:
    """Offline: it sees every p-value, of tests at their fixed size, before it decides."""
    return MethodRun(false_discovery_control(trial.p_values) <= settings["alpha"])


def storey(programme: Programme, trial: DrawnTrial, settings: Settings) -> MethodRun:
    """BH at α over the estimated share of nulls (JM equation 32), among p-values up to λ."""
    p_values, threshold = trial.p_values, settings["lambda"]
    nulls = (np.count_nonzero(p_values > threshold) + 1) / ((1 - threshold) * p_values.size)
    candidates = p_values <= threshold
    adjusted = false_discovery_control(np.where(candidates, p_values, 1.0))
    return MethodRun(candidates & (adjusted * nulls <= settings["alpha"]))


def naive_lord(programme: Programme, trial: DrawnTrial, settings: Settings) -> MethodRun:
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
    return MethodRun(found)


def addis_graph(programme: Programme, trial: DrawnTrial, settings: Settings) -> MethodRun:
    """The FDR-ADDIS-Graph with τ = 1 (Fischer, Bofill Roig and Brannath).

    Test j hands its refund and its reward to each later test i in proportion to γ[i − j],
    renormalised over the tests that start after its release.
    """
    count, size = programme.tests, programme.batch_size or 1
    alpha, w0, threshold = settings["alpha"], settings["w0"], settings["lambda"]
    gamma = gamma_of(settings["gamma"]).table(count)[1 : count + 1]
    left = 1 - np.concatenate(([0.0], gamma.cumsum()))
    places = np.arange(count)
    released = np.maximum.reduce(
        [trial.ends, places + programme.lag, places // size * size + size - 1]
    )
    due: defaultdict[int, list[int]] = defaultdict(list)
    offers, levels, reward = w0 * gamma, np.zeros(count), alpha - w0
    for place in range(count):
        levels[place] = min(threshold, (1 - threshold) * offers[place])
        if trial.p_values[place] <= threshold:
            due[released[place]].append(place)
        for earlier in due.pop(place, []):
            amount, waited = levels[earlier] / (1 - threshold), place - earlier
            if trial.p_values[earlier] <= levels[earlier]:
                amount, reward = amount + reward, alpha
            if left[waited] > 1e-12:
                offers[place + 1 :] += amount / left[waited] * gamma[waited : count - 1 - earlier]
    return MethodRun(trial.p_values <= levels, levels)


BASELINES: dict[str, Callable[[Programme, DrawnTrial, Settings], MethodRun]] = {
    "uncorrected": uncorrected,
    "bh": benjamini_hochberg,
    "storey-bh": storey,
    GRAPH: addis_graph,
    NAIVE: naive_lord,
}
