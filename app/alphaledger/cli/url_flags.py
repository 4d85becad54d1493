"""The flags that say where a database or a server is."""

from typing import Annotated

import typer

DEFAULT_SERVER = "http://127.0.0.1:8000"
SERVER = "Reaching a server"  # The heading of --url and --token in a command's help.

DatabaseUrl = Annotated[
    str,
    typer.Option(envvar="ALPHALEDGER_DATABASE_URL", help="sqlite:///FILE or postgresql://…"),
]
ServerUrl = Annotated[
    str, typer.Option(envvar="ALPHALEDGER_URL", help="The server.", rich_help_panel=SERVER)
]
Token = Annotated[
    str | None,
    typer.Option(
        envvar="ALPHALEDGER_TOKEN",
        help="Your token, if the server has any.",
        rich_help_panel=SERVER,
    ),
]
