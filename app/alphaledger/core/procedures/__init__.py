"""The registry. A new procedure needs its module and a line here, and nothing else.

Sources, as the modules cite them:

- ZRJ: Zrnic, Ramdas and Jordan, Asynchronous Online Testing of Multiple Hypotheses (2021).
- RYWJ: Ramdas, Yang, Wainwright and Jordan, Online control of the false discovery rate with
  decaying memory (2017).
- JM: Javanmard and Montanari, Online Rules for Control of False Discovery Rate and False
  Discovery Exceedance (2018).
"""

from alphaledger.core.procedures.base import Procedure
from alphaledger.core.procedures.investing import Ero, FosterStine, SpendingWithRewards
from alphaledger.core.procedures.lond import ELond, Lond, ReshapedLond
from alphaledger.core.procedures.mem_lord import MemLord
from alphaledger.core.procedures.original_lord import DependentLord, FdxLord, Lord1, Lord2, Lord3
from alphaledger.core.procedures.pooled import Addis, AlphaInvesting, Lord, Saffron
from alphaledger.core.procedures.recycle import SaffronRecycle
from alphaledger.core.procedures.spending import AddisSpending, AlphaSpending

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
)

PROCEDURES = {procedure.name: procedure for procedure in _ALL}
DEFAULT_PROCEDURE = Saffron.name
