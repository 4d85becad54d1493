"""Sums that leave no residue. An amount is counted in whole units, so taking it back is exact."""

# Any double from 1e-255 to 1e37 is a whole number of these.
_UNITS_IN_ONE = 2.0**900


def units(amount: float) -> int:
    return int(amount * _UNITS_IN_ONE)


def amount_of(count: int) -> float:
    return count / _UNITS_IN_ONE
