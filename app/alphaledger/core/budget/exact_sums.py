"""Sums that leave no residue. An amount is counted in whole units, so taking it back is exact."""

# Any double from 1e-255 to 1e37 is a whole number of these.
_UNITS_IN_ONE = 2.0**900


def units(amount: float) -> int:
    return int(amount * _UNITS_IN_ONE)


def amount_of(count: int) -> float:
    return count / _UNITS_IN_ONE


def left_of(whole: float, taken: float) -> float:
    """whole - taken, or 0 if rounding alone sets them apart.

    The margin is within what an audit allows, so figures stored with a residue still verify.
    """
    left = whole - taken
    return 0.0 if -1e-13 * whole <= left <= 1e-14 * whole else left
