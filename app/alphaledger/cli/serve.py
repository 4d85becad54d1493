"""`alphaledger serve`."""

from typing import Annotated, Any

import typer

app = typer.Typer()


def _flag(variable: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, help=f"{meaning} [env var: ALPHALEDGER_{variable}]")


@app.command()
def serve(
    host: Annotated[str | None, _flag("HOST", "The address; 127.0.0.1 by default.")] = None,
    port: Annotated[int | None, _flag("PORT", "The port; 8000 by default.")] = None,
    workers: Annotated[int | None, _flag("WORKERS", "Processes; 1 by default.")] = None,
    database_url: Annotated[
        str | None, _flag("DATABASE_URL", "postgresql://…, or sqlite:///alphaledger.db by default.")
    ] = None,
    open_: Annotated[
        bool, _flag("OPEN", "With no tokens, serve other machines anyway.", "--open")
    ] = False,
    allowed_host: Annotated[
        list[str] | None, _flag("ALLOWED_HOSTS", "With no tokens, a Host to answer to. Repeatable.")
    ] = None,
    trusted_proxies: Annotated[
        str | None, _flag("TRUSTED_PROXIES", "Addresses whose X-Forwarded-* headers count.")
    ] = None,
    allow_private_webhooks: Annotated[
        bool,
        _flag(
            "ALLOW_PRIVATE_WEBHOOKS",
            "Let webhooks go to addresses that are not public.",
            "--allow-private-webhooks",
        ),
    ] = False,
    log_level: Annotated[
        str | None, _flag("LOG_LEVEL", "debug, info (the default), warning or error.")
    ] = None,
) -> None:
    """Migrate the database, then serve the API and the dashboard."""
    from alphaledger.server import run
    from alphaledger.server.settings import load_settings

    run.serve(
        load_settings(
            host=host,
            port=port,
            workers=workers,
            database_url=database_url,
            open=open_ or None,
            allowed_hosts=allowed_host or None,
            trusted_proxies=trusted_proxies,
            allow_private_webhooks=allow_private_webhooks or None,
            log_level=log_level,
        )
    )
