"""A number with its noun."""


def count(number: int, noun: str = "", plural: str = "") -> str:
    """
    >>> count(1, "test"), count(1200, "discovery", "discoveries")
    ('1 test', '1,200 discoveries')
    """
    return f"{number:,} {noun if number == 1 or not noun else plural or noun + 's'}".strip()
