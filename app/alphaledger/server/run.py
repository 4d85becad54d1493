"""Starting the service with its logs, and stopping it cleanly."""

import json
import logging
import os
import signal
import socket
import tempfile
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

import uvicorn

from alphaledger.api.observing import request_id
from alphaledger.core.errors import Refused
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.server.protocol import BoundedHttp
from alphaledger.server.settings import ServerSettings
from alphaledger.service.web.guard import is_loopback
from alphaledger.webhooks.sending import authorities


def serve(settings: ServerSettings) -> None:
    """Serve until SIGTERM or Ctrl-C, then finish the requests under way, and end the process."""
    # This rolls back a migration under way. Later, uvicorn raises the signal once it has stopped.
    signal.signal(signal.SIGTERM, _exit)
    if os.environ.get("SSL_CERT_FILE") and (settings.send_webhooks or settings.oidc_issuer):
        authorities()  # A wrong one is refused now, and not at each delivery.
    _prepare_database(settings)
    _check_port(settings.host, settings.port)
    os.environ.update(settings.environment())
    with ExitStack() as stack:
        if settings.workers > 1:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="alphaledger-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "alphaledger.server.app:worker_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            http=BoundedHttp,
            ws="none",
            log_config=_log_config(settings.log_level),
            access_log=False,
            server_header=False,
            proxy_headers=False,  # `NamedProxies` reads them.
            timeout_graceful_shutdown=settings.drain_seconds,
            timeout_keep_alive=settings.keep_alive_seconds,
            timeout_worker_healthcheck=30,
        )


def _exit(*_: object) -> None:
    raise SystemExit(0)


def _prepare_database(settings: ServerSettings) -> None:
    url, migrate = settings.database_url, settings.migrate
    with closing(open_database(url, create=migrate, upgrade=migrate)) as database:
        tokens = Tokens(database)
        if settings.admin_token:
            tokens.adopt_admin(settings.admin_token.get_secret_value())
        if settings.open or settings.oidc_issuer or not tokens.is_open():
            return
    for host in (settings.host, urlsplit(settings.public_url or "").hostname):
        if host is not None and not is_loopback(host):
            raise Refused(
                f"With no tokens, anyone who can reach {host} could spend the budget. Run "
                "`alphaledger token create --role admin`, set ALPHALEDGER_ADMIN_TOKEN, or pass "
                "--open."
            )


def _check_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise Refused(
            f"Cannot listen on {host}:{port} ({cause}). Choose another --host or --port."
        ) from None


class _JsonLines(logging.Formatter):
    """JSON keeps users' text from forging a line of the log."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": clock.stamp(datetime.fromtimestamp(record.created, UTC)),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        if request := request_id.get():
            line["request_id"] = request
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def _log_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": _JsonLines}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in ("alphaledger", "uvicorn.error")},
    }
