"""What a claim may rest on. Programs read the codes, so a code never changes."""

from typing import NamedTuple


class Assumption(NamedTuple):
    """`text` is a clause that can follow "if"."""

    code: str
    text: str


VALID_P_VALUES = Assumption("valid-p-values", "each p-value is valid")
VALID_E_VALUES = Assumption("valid-e-values", "each e-value is valid")
VALID_AT_START = Assumption(
    "valid-at-start",
    "each p-value is valid given the results that its level used (true of a freshly randomised "
    "test whose analysis is valid and that starts before its data is collected, and of one that "
    "shares data only within a declared lag or batch)",
)
CONSERVATIVE = Assumption(
    "conservative-nulls",
    "with no real effect, a p-value that is at most tau is still valid once divided by tau (true "
    "of fixed-size z-tests and t-tests, but not of every exact or sequential test)",
)
INDEPENDENT = Assumption("independent", "the p-values are independent")
NO_LAGS_OR_BATCHES = Assumption("no-lags-or-batches", "no lags or batches are used")
POSITIVE = Assumption(
    "positive-dependence", "the p-values are independent or positively dependent (PRDS)"
)
INDEPENDENT_BATCHES = Assumption("independent-batches", "the batches are independent")
POSITIVE_IN_BATCHES = Assumption(
    "positive-dependence-in-batches",
    "the p-values within a batch are independent or positively dependent (PRDS)",
)
PLANNED_BATCHES = Assumption(
    "planned-batches", "what goes into each batch is chosen without regard to results"
)
FIXED_ENDS = Assumption("fixed-end-times", "end times do not depend on results")
FRESH_IF_SEQUENTIAL = Assumption(
    "fresh-if-sequential", "a test that may stop early uses no data that an earlier test has used"
)
FIXED_WEIGHTS = Assumption("fixed-weights", "weights are chosen without regard to results")
FIXED_WINDOWS = Assumption("fixed-windows", "windows are chosen without regard to results")
BOUNDED_EFFECTS = Assumption(
    "bounded-effects", "each test's effect_size bounds its true effect, and so its power"
)

ASSUMPTIONS = {each.code: each for each in list(globals().values()) if isinstance(each, Assumption)}
