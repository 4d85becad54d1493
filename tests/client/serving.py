"""The service on loopback, in a thread of this process: far cheaper than a process of its own."""

import socket
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import uvicorn

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.server.app import create_app
from alphaledger.service.web.guard import OpenPolicy
from alphaledger.webhooks.dispatcher import Dispatcher
from alphaledger.webhooks.registry import Webhooks


@contextmanager
def serving(database_url, sends_webhooks=False):
    """Gives an object with the server's `url`. Its webhooks may go to loopback."""
    with closing(open_database(database_url)) as database, socket.socket() as listener:
        ledger = Ledger(database)
        webhooks = Webhooks(ledger, allow_private=True)
        app = create_app(ledger, OpenPolicy(), webhooks)
        if sends_webhooks:
            dispatcher = Dispatcher(database, webhooks.guard)
            app.router.on_startup.append(dispatcher.start)
            app.router.on_shutdown.append(dispatcher.stop)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.bind(("127.0.0.1", 0))
        listener.listen(128)  # Calls wait here until the server is up.
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield SimpleNamespace(url=url)
        finally:
            server.should_exit = True
            thread.join()
