"""Numbers as people read them, in a page or a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

_ROUNDING = 1e-12  # What sums of stakes and refunds leave behind, where the true value is 0.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def figure(value: float | None, digits: int = 3) -> str:
    """
    >>> figure(0.0054687), figure(0.0000123), figure(1234.5), figure(None)
    ('0.00547', '1.23×10⁻⁵', '1,234', '–')
    """
    if value is None:
        return "–"
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}×10{str(int(exponent)).translate(_RAISED)}" if exponent else mantissa


def digits_apart(one: float | None, other: float | None) -> int:
    """Enough digits that two different numbers do not look the same.

    >>> digits_apart(0.005469, 0.0054687), digits_apart(0.01, 0.01)
    (5, 3)
    """
    return next((d for d in range(3, 18) if figure(one, d) != figure(other, d)), 3)


def percent(share: float) -> str:
    """
    >>> percent(0.05), percent(0.04321), percent(0.00002), percent(4.3e-19)
    ('5%', '4.32%', '<0.01%', '0%')
    """
    if abs(share) < _ROUNDING:
        return "0%"
    return "<0.01%" if 0 < share < 1e-4 else f"{figure(round(100 * share, 2))}%"


def confidence(level: float) -> str:
    """
    >>> confidence(0.05), confidence(0.00123), confidence(1e-12)
    ('95%', '99.88%', '1 − 1×10⁻¹²')
    """
    if level < 1e-7:
        return f"1 − {figure(level)}"
    return f"{100 * (1 - min(level, 1)):.{max(2 - math.floor(math.log10(level)) - 1, 2)}g}%"


def signed(value: float | None, scale: float = 1) -> str:
    """
    >>> signed(0.0123, 100), signed(-4), signed(0)
    ('+1.23', '−4', '0')
    """
    if not value:
        return figure(value and 0)
    return ("+" if value > 0 else "−") + figure(abs(value) * scale)


def effect(outcome: Mapping[str, Any]) -> tuple[str, str]:
    """An outcome's estimate and interval. A difference of rates is in percentage points.

    >>> effect({"estimate": 0.012, "interval": [0.003, None], "control": {"successes": 7}})
    ('+1.20 pp', '+0.30 to ∞')
    >>> effect({"estimate": 1500, "interval": [1499.5, 1500.5]})
    ('+1,500.0', '+1,499.5 to +1,500.5')
    >>> effect({"estimate": -2, "interval": [-3.9996, -0.0004]})
    ('−2.00', '−4.00 to −0.0004')
    """
    estimate, interval = outcome.get("estimate"), outcome.get("interval")
    is_rate = (outcome.get("control") or {}).get("successes") is not None
    scale, unit = (100, " pp") if is_rate else (1, "")
    if estimate is None:
        return "", ""
    if interval is None:
        return signed(estimate, scale) + unit, ""
    middle, low, high = _aligned([None if v is None else v * scale for v in (estimate, *interval)])
    return middle + unit, f"{low or '−∞'} to {high or '∞'}"


def _aligned(values: Sequence[float | None]) -> list[str]:
    """With the same decimals, enough to tell them apart. None that is not 0 is shown as 0."""
    known = [value for value in values if value is not None]
    largest, width = max(map(abs, known)), max(known) - min(known)
    if not 1e-4 <= largest < 1e9 or width < largest * 1e-6:
        return ["" if value is None else signed(value) for value in values]
    decimals = max(2 - math.floor(math.log10(largest)), 1 - math.floor(math.log10(width)), 0)

    def shown(value: float) -> str:
        if round(value, decimals):
            return f"{value:+,.{decimals}f}".replace("-", "−")
        return signed(float(f"{value:.0e}"))

    return ["" if value is None else shown(value) for value in values]


def lift(share: float | None) -> str:
    """A relative change.

    >>> lift(0.0303), lift(-0.13), lift(0.0004), lift(2.5), lift(None)
    ('+3.0%', '−13.0%', '+0.04%', '+250%', '–')
    """
    if share is None:
        return "–"
    if not 0.001 <= abs(share) < 1:
        return signed(float(f"{100 * share:.{3 if abs(share) >= 1 else 1}g}")) + "%"
    return f"{100 * share:+.1f}%".replace("-", "−")


def lift_range(low: float | None, high: float | None) -> str:
    """
    >>> lift_range(0.021, 0.24), lift_range(-0.01, None)
    ('+2.1% to +24.0%', '−1.0% or more')
    """
    if low is None or high is None:
        return f"{lift(high)} or less" if low is None else f"{lift(low)} or more"
    return f"{lift(low)} to {lift(high)}"
