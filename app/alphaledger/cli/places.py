"""The flags that say where a database or a server is."""

from typing import Annotated

import typer

DEFAULT_SERVER = "http://127.0.0.1:8000"

DatabaseUrl = Annotated[
    str,
    typer.Option(envvar="ALPHALEDGER_DATABASE_URL", help="sqlite:///FILE or postgresql://…"),
]
ServerUrl = Annotated[str, typer.Option(envvar="ALPHALEDGER_URL", help="The server.")]
Token = Annotated[
    str | None, typer.Option(envvar="ALPHALEDGER_TOKEN", help="Your token, if the server has any.")
]
