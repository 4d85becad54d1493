"""The whole application: the API and the dashboard on one ledger."""

import gc

from fastapi import FastAPI

from alphaledger.api.app import create_api
from alphaledger.api.guard import OpenPolicy
from alphaledger.dashboard.app import add_dashboard
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.server.settings import load_settings


def create_app(ledger: Ledger, policy: OpenPolicy) -> FastAPI:
    app = create_api(ledger, policy)
    add_dashboard(app)
    return app


def worker_app() -> FastAPI:
    """What each worker runs. `serve` has migrated the database, and set the environment."""
    settings = load_settings()
    database = Database(settings.database_url)
    app = create_app(Ledger(database), OpenPolicy(settings.open, frozenset(settings.allowed_hosts)))
    app.router.on_shutdown.append(database.close)
    # Spare the collector from walking the libraries' objects, and an import's rows, over and over.
    gc.freeze()
    gc.set_threshold(50_000)
    return app
