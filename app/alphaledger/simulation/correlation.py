"""Noise that neighbouring tests have in common."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput

_MOST_CORRELATIONS = 20_000_000


@lru_cache(maxsize=4)
def correlating_matrix(tests: int, correlation: float, lag: int, batch_size: int) -> Any:
    """The Cholesky factor of ZRJ's covariance (9): correlation ** distance, within reach."""
    from scipy.linalg import LinAlgError, cholesky_banded
    from scipy.sparse import dia_array

    negligible = math.ceil(math.log(1e-16) / math.log(abs(correlation)))
    reach = min(lag or tests, (batch_size or tests) - 1, tests - 1, negligible)
    if (reach + 1) * tests > _MOST_CORRELATIONS:
        raise InvalidInput(
            f"{tests:,} tests, each correlated with {reach:,} others, would not fit in memory. "
            "Use fewer tests, or a smaller lag, batch size or correlation."
        )
    distance, place = np.ogrid[: reach + 1, :tests]
    size = batch_size or tests
    bands = correlation**distance * (place // size == (place + distance) // size)
    try:
        factor = cholesky_banded(bands, lower=True)
    except LinAlgError:
        raise InvalidInput(
            f"No data can have correlation {correlation:g} between neighbours and none beyond a "
            f"lag of {lag}. Use a weaker correlation or a longer lag."
        ) from None
    return dia_array((factor, -distance.ravel()), shape=(tests, tests))
