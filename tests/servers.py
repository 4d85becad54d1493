"""`alphaledger` as a real process, on loopback."""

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


def clean_environment(**more):
    kept = {k: v for k, v in os.environ.items() if not k.startswith("ALPHALEDGER_")}
    return kept | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{kept['PATH']}"} | more


def run_cli(*arguments, cwd=None, timeout=120, **environment):
    command, env = [COMMAND, *map(str, arguments)], clean_environment(**environment)
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=env, timeout=timeout
    )


class Server:
    """Use as a context manager. `prefix` wraps the command, and `command` replaces it."""

    def __init__(self, database_url, *flags, prefix=(), command=(COMMAND, "serve"), **environment):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = [*prefix, *command, "--port", str(self.port), *flags]
        self._environment = clean_environment(ALPHALEDGER_DATABASE_URL=database_url, **environment)
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    def start(self, wait=True):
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
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()


def patched_server(database_url, patch, *flags, **environment):
    """A server of one process that first runs `patch`, which is Python: to shorten a wait, say."""
    program = f"{patch}\nfrom alphaledger.cli.main import main\nmain()"
    return Server(
        database_url, *flags, command=(sys.executable, "-c", program, "serve"), **environment
    )


def wait_for(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.05)
    return value
