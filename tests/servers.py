"""`alphaledger` as a real process, on loopback."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.postgres import free_port

COMMAND = str(Path(sys.executable).with_name("alphaledger"))
SERVE = (COMMAND, "serve")


def clean_environment(**more):
    kept = {k: v for k, v in os.environ.items() if not k.startswith("ALPHALEDGER_")}
    return kept | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{kept['PATH']}"} | more


def run_cli(*arguments, cwd=None, timeout=120, **environment):
    command, env = [COMMAND, *map(str, arguments)], clean_environment(**environment)
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=env, timeout=timeout
    )


class ForkedCommand:
    """`alphaledger`, forked from a process that has imported it already. It acts as a Popen.

    Importing takes about two seconds, which is most of a server's start.
    """

    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(
        [
            *("alphaledger.cli.main", "alphaledger.server.run", "alphaledger.server.app"),
            *("pytest", "alembic.command", "scipy.special", "uvloop"),
        ]
    )

    def __init__(self, arguments, patch, environment, log):
        self._process = self._context.Process(
            target=_run_forked, args=(arguments, patch, environment, log)
        )
        self._process.start()
        self.pid, self.terminate = self._process.pid, self._process.terminate

    def send_signal(self, number):
        os.kill(self.pid, number)

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(COMMAND, timeout)
        return self.poll()


def _run_forked(arguments, patch, environment, log):
    from alphaledger.cli.main import main

    os.setsid()
    os.chdir(tempfile.gettempdir())
    os.environ.clear()
    os.environ.update(environment)
    with open(log, "a") as file:
        for output in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), output.fileno())
    sys.argv = [COMMAND, *arguments]
    exec(patch, {})
    main()


class Server:
    """Use as a context manager. `prefix` wraps the command, and `command` replaces it.

    `patch` is Python that a server of one process runs first: to shorten a wait, say.
    """

    forks = False  # The tests turn this on. Benchmarks measure a process that started by itself.

    def __init__(self, database_url, *flags, prefix=(), command=SERVE, patch="", **environment):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._forked = self.forks and not prefix and command == SERVE and "--workers" not in flags
        if patch:
            program = f"{patch}\nfrom alphaledger.cli.main import main\nmain()"
            command = (sys.executable, "-c", program, "serve")
        self._flags, self._patch = ["--port", str(self.port), *flags], patch
        self._command = [*prefix, *command, *self._flags]
        self._environment = clean_environment(ALPHALEDGER_DATABASE_URL=database_url, **environment)
        self._log = tempfile.NamedTemporaryFile("a+")  # noqa: SIM115

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    def start(self, wait=True):
        if self._forked:
            arguments = ["serve", *self._flags]
            self.process = ForkedCommand(arguments, self._patch, self._environment, self._log.name)
        else:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                cwd=tempfile.gettempdir(),
                stdout=self._log,
                stderr=self._log,
                start_new_session=True,
            )
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self):
        deadline = time.monotonic() + 90
        with httpx.Client(verify=False) as client:  # Loading certificates is slow, and unneeded.
            while time.monotonic() < deadline and self.process.poll() is None:
                try:
                    if client.get(f"{self.url}/readyz").status_code == 200:
                        return
                except httpx.TransportError:
                    pass
                time.sleep(0.05)
        self.kill()
        raise RuntimeError(f"The server did not start:\n{self.log}")

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.process.terminate()
        return self.process.wait(40)

    def kill(self):
        """SIGKILL, for the server and its workers."""
        if self.process.poll() is None:
            try:
                os.killpg(self.process.pid, signal.SIGKILL)
            except ProcessLookupError:  # A fork that has yet to make its own group.
                self.process.send_signal(signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()


def patched_server(database_url, patch, *flags, **environment):
    return Server(database_url, *flags, patch=patch, **environment)


def wait_for(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.05)
    return value
