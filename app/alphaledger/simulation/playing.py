"""Plays a trial through the service's own core, start by start."""

from collections import defaultdict

import numpy as np

from alphaledger.core.errors import StreamStopped
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Procedure, Settings
from alphaledger.core.stream import Stream
from alphaledger.simulation.endings import BY_LOOKING
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.trial import DrawnTrial, MethodRun


def declared(procedure: type[Procedure], programme: Programme) -> tuple[int, int]:
    """The lag and the batch size that the stream is told of: only those that it takes."""
    return programme.lag * procedure.takes_lags, programme.batch_size * procedure.takes_batches


def play(settings: Settings, programme: Programme, trial: DrawnTrial) -> MethodRun:
    procedure = PROCEDURES[settings["procedure"]]
    lag, size = declared(procedure, programme)
    with_lag: Settings = settings | {"lag": lag}
    stream = Stream(**with_lag)
    evidence = procedure.evidence.name
    report_of = trial.reporter(evidence)
    taken = [option.name for option in procedure.start_fields if option.name in trial.fields]
    fields = {name: trial.fields[name].tolist() for name in taken}
    count = programme.tests
    found, levels, samples = np.zeros(count, bool), np.zeros(count), np.zeros(count)
    estimate_negative = np.zeros(count, bool) if programme.stopping in BY_LOOKING else None
    ending: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def finish(tests: list[tuple[int, float]]) -> None:
        for index, value in tests:
            found[index - 1] = stream.finish(index, **{evidence: value})

    for place in range(count):
        own = {name: values[place] for name, values in fields.items()} if fields else {}
        try:
            test = stream.start(batch=place // size if size else None, **own)
        except StreamStopped:  # The real effects that it never reaches count as missed.
            break
        if test.status == "abstained":
            continue
        if (report := report_of(place, test.alpha_t)) is None:
            count = place
            break
        levels[place], samples[place] = test.alpha_t, report.sample
        if estimate_negative is not None:
            estimate_negative[place] = report.estimate_negative
        if report.end is not None:
            ending[report.end].append((test.index, report.value))
        finish(ending.pop(place, []))
    for tests in ending.values():
        finish(tests)
    if not procedure.decides_later:
        return MethodRun(found[:count], levels[:count], samples[:count], estimate_negative)
    if size:
        stream.close_batch((stream.started - 1) // size)
    for decision in stream.decisions():
        found[decision.index - 1] = bool(decision.rejected)
    return MethodRun(found[:count], None, samples[:count], estimate_negative)
