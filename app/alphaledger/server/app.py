"""The whole application: the API, the dashboard and the sending of webhooks, on one ledger."""

import asyncio
import gc
import logging
import mimetypes
import os
import sqlite3
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from urllib.parse import urlsplit

from fastapi import FastAPI
from starlette.types import Lifespan

from alphaledger.api.app import create_api
from alphaledger.dashboard.app import add_dashboard
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.server.proxies import NamedProxies
from alphaledger.server.settings import ServerSettings, load_settings
from alphaledger.service.web.guard import OpenPolicy
from alphaledger.service.web.site import Site, UnderPrefix
from alphaledger.webhooks.dispatcher import Dispatcher
from alphaledger.webhooks.registry import Webhooks
from alphaledger.webhooks.sending import authorities

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_SECONDS_TO_EXIT = 3
_log = logging.getLogger("alphaledger")


def create_app(
    ledger: Ledger,
    policy: OpenPolicy,
    webhooks: Webhooks | None = None,
    site: Site | None = None,
    lifespan: Lifespan[FastAPI] | None = None,
) -> FastAPI:
    """The routes and pages alone. This changes nothing in the process, and sends no webhook."""
    app = create_api(ledger, policy, webhooks, lifespan)
    add_dashboard(app)
    app.state.site = site = site or Site()
    if site.prefix:
        app.add_middleware(UnderPrefix, prefix=site.prefix, routes=app.routes)
    return app


def worker_app() -> FastAPI:
    """What each worker runs. `serve` has migrated the database, and set the environment."""
    app = configured_app(load_settings(), is_worker=True)
    set_up_process()
    return app


def configured_app(settings: ServerSettings, is_worker: bool = False) -> FastAPI:
    """When a worker's application stops, its process exits."""
    database = Database(settings.database_url)
    ledger = Ledger(database)
    ledger.tokens.groups = {
        name: rights.as_caller() for name, rights in settings.oidc_groups.items()
    }
    webhooks = Webhooks(
        ledger,
        settings.allow_private_webhooks,
        private_hosts=settings.webhook_private_hosts,
        proxy=settings.webhook_proxy.get_secret_value() if settings.webhook_proxy else None,
        sending=settings.send_webhooks,
    )
    dispatcher = Dispatcher(database, webhooks.guard, settings.public_url or "")

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        if settings.send_webhooks:
            dispatcher.start()
        yield
        if is_worker:
            _set_time_to_exit()
            await asyncio.sleep(0.1)  # The calls that were just cut send their 503.
        await dispatcher.stop()
        database.close()

    public_host = urlsplit(settings.public_url or "").hostname
    policy = OpenPolicy(
        settings.open, frozenset(filter(None, [*settings.allowed_hosts, public_host]))
    )
    app = create_app(ledger, policy, webhooks, _site(settings), lifespan)
    app.add_middleware(NamedProxies, proxies=settings.trusted_proxies)
    return app


def _site(settings: ServerSettings) -> Site:
    provider, url, secret = None, settings.public_url or "", settings.oidc_client_secret
    if settings.oidc_issuer and settings.oidc_client_id:
        from alphaledger.service.sign_on import Provider

        provider = Provider(
            settings.oidc_issuer,
            settings.oidc_client_id,
            secret.get_secret_value() if secret else None,
            settings.oidc_scopes,
            settings.oidc_groups_claim,
            authorities(),
        )
    prefix = urlsplit(url).path
    return Site(url.removesuffix(prefix), prefix, provider, settings.session_hours * 3600)


def set_up_process() -> None:
    """For a server's start-up alone: a program that imports the library keeps its own settings."""
    # Windows' registry may call a script plain text, and browsers then refuse to run it.
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # For a type with no adapter, sqlite3 raises and swallows an exception on every value it binds.
    sqlite3.register_adapter(type(None), {None: None}.__getitem__)
    sqlite3.register_adapter(bool, int)
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False  # None is shown.
    # At the default of 5 ms, a commit would mostly wait for the interpreter beside a busy thread.
    sys.setswitchinterval(0.0005)
    import_module("scipy.special")  # Now, and not while the first caller waits.
    # Spare the collector from walking the libraries' objects, and an import's rows, over and over.
    gc.freeze()
    gc.set_threshold(50_000)


def _set_time_to_exit() -> None:
    """Python waits for every thread, and one in an import or a silent database may take minutes.

    Exiting without it is as safe as a crash: its transaction commits whole or not at all.
    """

    def exit_now() -> None:
        _log.warning("Exiting without waiting for the work that is still under way.")
        os._exit(0)

    timer = threading.Timer(_SECONDS_TO_EXIT, exit_now)
    timer.daemon = True
    timer.start()
