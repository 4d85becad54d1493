"""Advice for someone who has left a choice to its default."""

from collections.abc import Mapping
from typing import Any

import typer

from alphaledger.core.procedures import DEFAULT_PROCEDURE


def hint_if_default(settings: Mapping[str, Any]) -> None:
    """One line on standard error, if the settings as given name no procedure."""
    if settings.get("procedure") is None:
        typer.echo(
            f"Hint: the default procedure is {DEFAULT_PROCEDURE}. --procedure saffron-steady has "
            "steadier levels, and usually makes more discoveries.",
            err=True,
        )
