"""`alphaledger serve`."""

from typing import Annotated, Any

import typer

app = typer.Typer()


def _flag(variable: str, meaning: str, *names: str, heading: str | None = None) -> Any:
    help = f"{meaning} [env var: ALPHALEDGER_{variable}]"
    return typer.Option(*names, help=help, rich_help_panel=heading)


def _rare(variable: str, meaning: str, *names: str) -> Any:
    return _flag(variable, meaning, *names, heading="Running it for a company")


@app.command()
def serve(
    host: Annotated[str | None, _flag("HOST", "The address; 127.0.0.1 by default.")] = None,
    port: Annotated[int | None, _flag("PORT", "The port; 8000 by default.")] = None,
    workers: Annotated[int | None, _flag("WORKERS", "Processes; 1 by default.")] = None,
    database_url: Annotated[
        str | None, _flag("DATABASE_URL", "postgresql://…, or sqlite:///alphaledger.db by default.")
    ] = None,
    log_level: Annotated[
        str | None, _flag("LOG_LEVEL", "debug, info (the default), warning or error.")
    ] = None,
    open_: Annotated[
        bool, _rare("OPEN", "With no tokens, serve other machines anyway.", "--open")
    ] = False,
    allowed_host: Annotated[
        list[str] | None, _rare("ALLOWED_HOSTS", "With no tokens, a Host to answer to. Repeatable.")
    ] = None,
    public_url: Annotated[
        str | None, _rare("PUBLIC_URL", "The address behind a proxy, with any path.")
    ] = None,
    trusted_proxies: Annotated[
        str | None, _rare("TRUSTED_PROXIES", "Addresses whose X-Forwarded-* headers count.")
    ] = None,
    no_migrate: Annotated[
        bool, _rare("MIGRATE=false", "Refuse a database that needs migrating.", "--no-migrate")
    ] = False,
    no_webhooks: Annotated[
        bool, _rare("SEND_WEBHOOKS=false", "Send no webhooks.", "--no-webhooks")
    ] = False,
    allow_private_webhooks: Annotated[
        bool,
        _rare(
            "ALLOW_PRIVATE_WEBHOOKS",
            "Let webhooks go to addresses that are not public.",
            "--allow-private-webhooks",
        ),
    ] = False,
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
            log_level=log_level,
            open=open_ or None,
            allowed_hosts=allowed_host or None,
            public_url=public_url,
            trusted_proxies=trusted_proxies,
            migrate=False if no_migrate else None,
            send_webhooks=False if no_webhooks else None,
            allow_private_webhooks=allow_private_webhooks or None,
        )
    )
