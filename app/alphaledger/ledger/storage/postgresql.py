"""Connections to PostgreSQL, none of which waits for longer than the work in hand may."""

import math
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, create_engine

from alphaledger.core.errors import Unavailable
from alphaledger.ledger.storage import deadlines
from alphaledger.ledger.storage.deadlines import LOCK_WAIT, Deadline, unavailable

CONNECTIONS = 20
# Seconds after which the server frees the locks of a process that froze or was cut off.
ABANDONED_AFTER = 15
# A pooled connection that takes this long to begin is given up for a new one.
_STALE_AFTER = 2.0

# SET LOCAL lasts one transaction, so it is safe behind PgBouncer. A lower extra_float_digits
# rounds what is read.
_SETTINGS = f"SET LOCAL extra_float_digits = 3; SET LOCAL lock_timeout = '{LOCK_WAIT}s'"
# A bitmap scan fetches every match before it can give the first page.
_READ = f"""
    BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {_SETTINGS};
    SET LOCAL enable_bitmapscan = off
"""
# A commit waits for the disk here and on any synchronous standby. Only remote_apply is stricter.
_WRITE = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED; {_SETTINGS};
    SET LOCAL idle_in_transaction_session_timeout = '{ABANDONED_AFTER}s';
    SELECT current_setting('transaction_read_only'),
        CASE WHEN current_setting('synchronous_commit') <> 'remote_apply'
        THEN set_config('synchronous_commit', 'on', true) END,
        pg_backend_pid()
"""
_STILL_AT_WORK = """
    SELECT pid, wait_event FROM pg_stat_activity
    WHERE pid = ANY(%s) AND state = 'active' AND pid <> pg_backend_pid()
"""
# The URL may set these otherwise. connect_timeout is for each host and address in turn.
_DEFAULTS = {
    "connect_timeout": 3,
    "tcp_user_timeout": 30_000,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "fallback_application_name": "alphaledger",
}
_OUTAGES = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
    psycopg.errors.InsufficientPrivilege,
    psycopg.errors.UndefinedTable,
    psycopg.errors.UndefinedColumn,
    psycopg.errors.DataCorrupted,
    psycopg.errors.IndexCorrupted,
)
_OVER_A_LIMIT = "54"  # This class of OperationalError is one statement's own fault.


class _NoAnswer(psycopg.OperationalError):
    pass


def outage(error: BaseException) -> str | None:
    """The cause, if it lies with the database. It holds no name of a host or a user."""
    if not isinstance(error, _OUTAGES) or (error.sqlstate or "").startswith(_OVER_A_LIMIT):
        return None
    silence = str(error) if isinstance(error, _NoAnswer) else None
    return error.diag.message_primary or silence or "no connection"


class _TimedConnection(psycopg.Connection[Any]):
    """Hangs up on a server that takes too long.

    psycopg has no public way to time a statement out in the client, so this overrides its `wait`.
    It never cancels instead. That would end a commit's wait for the standby, and show others a
    change that a failover could lose.
    """

    untimed = False
    at_most = math.inf
    backend = 0  # The server's process for the present write. PgBouncer may change it for the next.

    def wait(self, gen: Any, *args: Any, **kwargs: Any) -> Any:
        deadline = deadlines.current.get()
        if deadline is None:
            deadline = Deadline(math.inf, math.inf if self.untimed else deadlines.REQUEST_SECONDS)
        began = time.monotonic()
        until = began + min(deadline.seconds_for_statement(), self.at_most)
        try:
            return super().wait(self._until(gen, until), *args, **kwargs)
        finally:
            deadline.last_wait = time.monotonic() - began

    def _until(self, steps: Generator[Any, Any, Any], until: float) -> Generator[Any, Any, Any]:
        """psycopg resumes the steps ten times a second, even if nothing has arrived."""
        try:
            wanted = next(steps)
            while True:
                ready = yield wanted
                wanted = steps.send(ready)
                if time.monotonic() > until + (deadlines.GRACE if ready else 0):
                    self.pgconn.finish()
                    raise _NoAnswer("no answer in time")
        except StopIteration as done:
            return done.value


class PostgreSQL:
    """Keeps to CONNECTIONS as the server counts them, and a fifth of those for reads.

    A commit that waits for a lost standby does not notice that we have hung up, and stays in the
    server. So a write that we give up on keeps its slot until the server is done with it.
    """

    def __init__(self, url: URL, untimed: bool) -> None:
        self._untimed = untimed
        given = url.translate_connect_args(username="user", database="dbname") | dict(url.query)
        several = {"target_session_attrs": "primary"} if "," in given.get("host", "") else {}
        self._keywords: dict[str, Any] = _DEFAULTS | several | given | {"client_encoding": "UTF8"}
        self._slots = threading.BoundedSemaphore(CONNECTIONS)
        self._writing_slots = threading.BoundedSemaphore(CONNECTIONS - max(CONNECTIONS // 5, 1))
        self._given_up: list[tuple[int, ExitStack]] = []  # Each such write's backend and slots.
        self._lock = threading.Lock()
        # The driver's own BEGIN is off, so that one round trip can begin and set up.
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            isolation_level="AUTOCOMMIT",
            pool_size=CONNECTIONS,
            max_overflow=-1,
            pool_use_lifo=True,
            hide_parameters=True,
        )

    def _connect(self) -> _TimedConnection:
        """In a thread of its own, since nothing else can bound the look-up of a host's name."""
        seconds = deadlines.seconds_left()
        made: Future[_TimedConnection] = Future()

        def attempt() -> None:
            try:  # Prepared statements break older PgBouncers.
                made.set_result(_TimedConnection.connect(prepare_threshold=None, **self._keywords))
            except Exception as error:
                made.set_exception(psycopg.OperationalError(str(error)))

        threading.Thread(target=attempt, daemon=True).start()
        try:
            connection = made.result(seconds)
        except TimeoutError:
            made.add_done_callback(_close_if_made)
            raise _NoAnswer("no answer in time") from None
        connection.untimed = self._untimed
        return connection

    @contextmanager
    def transaction(self, writing: bool) -> Iterator[Connection]:
        if writing and self._given_up:
            self._check_given_up_writes()
        with ExitStack() as slots:
            for slot in (self._writing_slots, self._slots) if writing else (self._slots,):
                if not slot.acquire(timeout=deadlines.seconds_left()):
                    raise unavailable("every connection is busy")
                slots.callback(slot.release)
            connection = self._begin(writing)
            driver = _driver(connection)
            try:
                with connection:
                    try:
                        yield connection
                        driver.commit()
                    except BaseException:
                        self._roll_back(connection, driver)
                        raise
            finally:
                if writing and driver.closed:
                    # Close the idle connections too. Otherwise the pool could open a replacement
                    # beside them, and the server would count more than CONNECTIONS.
                    self.engine.pool.dispose()
                    with self._lock:
                        self._given_up.append((driver.backend, slots.pop_all()))

    def _check_given_up_writes(self) -> None:
        """Free the slots of those that have ended. While one awaits the standby, so would ours."""
        asked = self._given_up[:]
        with self.transaction(writing=False) as connection:
            backends = [backend for backend, _ in asked]
            at_work = dict(_driver(connection).execute(_STILL_AT_WORK, [backends]).fetchall())
        with self._lock:
            for backend, slots in asked:
                if backend not in at_work and (backend, slots) in self._given_up:
                    self._given_up.remove((backend, slots))
                    slots.close()
        if "SyncRep" in at_work.values():
            raise unavailable("commits are waiting for its synchronous standby")

    def _begin(self, writing: bool) -> Connection:
        """A pooled connection may be dead, silent, or left over from a read-only spell."""
        try:
            return self._begin_within(_STALE_AFTER, writing)
        except _StaleConnection:
            self.engine.pool.dispose()
        try:
            return self._begin_within(deadlines.seconds_left(), writing)
        except _StaleConnection as stale:
            raise stale.cause from None

    def _begin_within(self, seconds: float, writing: bool) -> Connection:
        connection = self.engine.connect()
        driver = _driver(connection)
        try:
            driver.at_most = min(seconds, deadlines.seconds_left())
            cursor = driver.execute(_WRITE if writing else _READ)
            while writing and cursor.nextset():
                pass
            if writing:
                [(read_only, _, driver.backend)] = cursor.fetchall()
                if read_only == "on":
                    raise unavailable("it is read-only")
        except BaseException as error:
            # Hanging up within a transaction makes PgBouncer drop its connection to the server too.
            connection.invalidate()
            connection.close()
            if isinstance(error, (psycopg.Error, Unavailable)):
                raise _StaleConnection(error) from None
            raise
        driver.at_most = math.inf
        return connection

    def _roll_back(self, connection: Connection, driver: _TimedConnection) -> None:
        try:
            driver.at_most = 0.5  # The caller is waiting, and hanging up rolls back just as well.
            driver.rollback()
            driver.at_most = math.inf
        except psycopg.Error:
            connection.invalidate()

    def close(self) -> None:
        self.engine.dispose()


class _StaleConnection(Exception):
    def __init__(self, cause: Exception) -> None:
        self.cause = cause


def _close_if_made(late: Future[_TimedConnection]) -> None:
    if late.exception() is None:
        late.result().close()


def _driver(connection: Connection) -> _TimedConnection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, _TimedConnection)
    return driver
