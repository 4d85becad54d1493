"""Gathers the commands that work through a server."""

import typer

from alphaledger.cli import streams, sync, tests, transfer

app = typer.Typer()
app.add_typer(streams.app, name="stream")
app.add_typer(tests.app, name="test")
app.add_typer(sync.app, name="sync")
app.add_typer(transfer.app)
