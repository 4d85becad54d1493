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

from fastapi import FastAPI
from starlette.types import Lifespan

from alphaledger.api.app import create_api
from alphaledger.dashboard.app import add_dashboard
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.server.settings import load_settings
from alphaledger.service.web.guard import OpenPolicy
from alphaledger.webhooks.dispatcher import Dispatcher
from alphaledger.webhooks.registry import Webhooks

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_SECONDS_TO_EXIT = 3
_log = logging.getLogger("alphaledger")


def create_app(
    ledger: Ledger,
    policy: OpenPolicy,
    webhooks: Webhooks | None = None,
    lifespan: Lifespan[FastAPI] | None = None,
) -> FastAPI:
    """The routes and pages alone. This changes nothing in the process, and sends no webhook."""
    app = create_api(ledger, policy, webhooks, lifespan)
    add_dashboard(app)
    return app


def worker_app() -> FastAPI:
    """What each worker runs. `serve` has migrated the database, and set the environment."""
    settings = load_settings()
    database = Database(settings.database_url)
    ledger = Ledger(database)
    webhooks = Webhooks(ledger, settings.allow_private_webhooks)
    dispatcher = Dispatcher(database, webhooks.guard)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        dispatcher.start()
        yield
        _set_time_to_exit()
        await asyncio.sleep(0.1)  # The calls that were just cut send their 503.
        await dispatcher.stop()
        database.close()

    policy = OpenPolicy(settings.open, frozenset(settings.allowed_hosts))
    app = create_app(ledger, policy, webhooks, lifespan)
    set_up_process()
    return app


def set_up_process() -> None:
    """For a server's start-up alone: a program that imports the library keeps its own settings."""
    # Windows' registry may call a script plain text, and browsers then refuse to run it.
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # For a type with no adapter, sqlite3 raises and swallows an exception on every value it binds.
    sqlite3.register_adapter(type(None), {None: None}.__getitem__)
    sqlite3.register_adapter(bool, int)
    # At the default of 5 ms, a commit would mostly wait for the interpreter beside a busy thread.
    sys.setswitchinterval(0.0005)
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
