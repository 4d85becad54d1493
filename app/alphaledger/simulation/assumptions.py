"""Which of the claims' assumptions a programme meets."""

from alphaledger.core.procedures.base import Procedure
from alphaledger.simulation.endings import BY_LOOKING
from alphaledger.simulation.playing import declared
from alphaledger.simulation.programme import Programme


def met(procedure: type[Procedure], programme: Programme) -> dict[str, bool]:
    """By each assumption's code, whether it holds when the procedure runs the programme."""
    lag, size = declared(procedure, programme)
    independent = programme.correlation == 0 and programme.variants == 1
    positive = independent or (programme.correlation >= 0 and not programme.two_sided)
    # Variants that share a control all start before its data exists.
    valid_at_start = programme.stopping != "peeking" and (
        programme.correlation == 0 or bool(lag or size)
    )
    # A sequential test is tuned to its level, so its data must not be behind that level.
    valid = valid_at_start or programme.stopping not in BY_LOOKING
    return {
        "valid-p-values": valid,
        "valid-e-values": valid,
        "valid-at-start": valid_at_start,
        "conservative-nulls": programme.stopping not in BY_LOOKING,
        "fresh-if-sequential": valid,
        "independent": independent,
        "no-lags-or-batches": not lag and not size,
        "positive-dependence": positive,
        "independent-batches": size % programme.variants == 0,
        "positive-dependence-in-batches": positive,
        "planned-batches": True,
        "fixed-end-times": programme.stopping == "planned",
        "fixed-weights": True,
        "fixed-windows": True,
        "bounded-effects": programme.size <= 1,
    }
