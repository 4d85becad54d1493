"""One line for each measurement."""


def report(
    what: str, figures: str, value: float, *, least: float | None = None, most: float | None = None
) -> None:
    """Print `value` beside its target, if it has one."""
    verdict = ""
    if least is not None:
        verdict = f" (at least {least:g}: {'met' if value >= least else 'MISSED'})"
    elif most is not None:
        verdict = f" (at most {most:g}: {'met' if value <= most else 'MISSED'})"
    print(f"{what}: {value:.3g}{verdict}. {figures}", flush=True)
