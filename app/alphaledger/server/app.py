"""The whole application: the API, the dashboard and the sending of webhooks, on one ledger."""

import gc
import mimetypes

from fastapi import FastAPI

from alphaledger.api.app import create_api
from alphaledger.dashboard.app import add_dashboard
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.tuning import tune_process
from alphaledger.server.settings import load_settings
from alphaledger.server.stopping import leave_soon
from alphaledger.service import views
from alphaledger.service.web.guard import OpenPolicy
from alphaledger.webhooks.dispatcher import Dispatcher
from alphaledger.webhooks.registry import Webhooks

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(ledger: Ledger, policy: OpenPolicy, webhooks: Webhooks | None = None) -> FastAPI:
    """The routes and pages alone. This changes nothing in the process, and sends no webhook."""
    app = create_api(ledger, policy, webhooks)
    add_dashboard(app)
    return app


def worker_app() -> FastAPI:
    """What each worker runs. `serve` has migrated the database, and set the environment."""
    settings = load_settings()
    database = Database(settings.database_url)
    ledger = Ledger(database)
    webhooks = Webhooks(ledger, settings.allow_private_webhooks)
    app = create_app(ledger, OpenPolicy(settings.open, frozenset(settings.allowed_hosts)), webhooks)
    dispatcher = Dispatcher(database, webhooks.guard, views.test)
    app.router.on_startup.append(dispatcher.start)
    app.router.on_shutdown += [leave_soon, dispatcher.stop, database.close]
    _set_up_process()
    return app


def _set_up_process() -> None:
    tune_process()
    # Windows' registry may call a script plain text, and browsers then refuse to run it.
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # Spare the collector from walking the libraries' objects, and an import's rows, over and over.
    gc.freeze()
    gc.set_threshold(50_000)
