"""`alphaledger procedures`."""

from typing import Annotated

import typer

from alphaledger.cli.terminal import print_table
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED

app = typer.Typer()


@app.command()
def procedures(
    everything: Annotated[bool, typer.Option("--all", help="List the others too.")] = False,
) -> None:
    """List the procedures to choose from, the recommended first."""
    print_table(
        ("recommended", "when"), ((name, PROCEDURES[name].recommended_for) for name in RECOMMENDED)
    )
    others = [(name, kind.summary) for name, kind in PROCEDURES.items() if name not in RECOMMENDED]
    typer.echo()
    if everything:
        print_table(("other", "what it is"), others)
    else:
        typer.echo(
            f"--all lists {len(others)} more. A stream that names none gets {DEFAULT_PROCEDURE}."
        )
