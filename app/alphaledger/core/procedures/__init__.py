"""The registry. A new procedure needs its module and a line here, and nothing else.

ZRJ, RYWJ and JM are papers, by their authors' initials. `references.py` cites them.
"""

from alphaledger.core.procedures.base import Procedure
from alphaledger.core.procedures.batch_rules import BatchBh, BatchBy, BatchPrds, BatchStoreyBh
from alphaledger.core.procedures.decay import DecayingLord
from alphaledger.core.procedures.investing import Ero, FosterStine, SpendingWithRewards
from alphaledger.core.procedures.lond import ELond, Lond, ReshapedLond
from alphaledger.core.procedures.mem_lord import MemLord
from alphaledger.core.procedures.original_lord import DependentLord, FdxLord, Lord1, Lord2, Lord3
from alphaledger.core.procedures.pooled import Addis, AlphaInvesting, DiscardingLord, Lord, Saffron
from alphaledger.core.procedures.recycle import SaffronRecycle, SaffronSteady
from alphaledger.core.procedures.spending import (
    AddisSpending,
    AlphaSpending,
    ExhaustiveAddis,
    OnlineFallback,
)
from alphaledger.core.procedures.sup_lord import SupLord
from alphaledger.core.procedures.toad import EToad, Toad

_ALL: tuple[type[Procedure], ...] = (
    Saffron,
    SaffronRecycle,
    Lord,
    AlphaInvesting,
    Addis,
    Lond,
    ReshapedLond,
    ELond,
    AlphaSpending,
    AddisSpending,
    Lord1,
    Lord2,
    Lord3,
    DependentLord,
    FdxLord,
    FosterStine,
    SpendingWithRewards,
    Ero,
    MemLord,
    SaffronSteady,
    DiscardingLord,
    OnlineFallback,
    DecayingLord,
    ExhaustiveAddis,
    SupLord,
    BatchBh,
    BatchStoreyBh,
    BatchPrds,
    BatchBy,
    Toad,
    EToad,
)

PROCEDURES = {procedure.name: procedure for procedure in _ALL}
DEFAULT_PROCEDURE = Saffron.name
# A newcomer's short list, with the first choice first.
RECOMMENDED = tuple(
    each.name for each in sorted(_ALL, key=lambda p: p is not SaffronSteady) if each.recommended
)
