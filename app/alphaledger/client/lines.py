"""Answers that are read line by line, as they arrive."""

import json
from collections.abc import Callable

import httpx

Progress = Callable[[str, int, int], None]  # The stage, the work done, and the work in all.


class Lines:
    """Splits a download at line feeds alone. httpx would also split at a U+2028 in a name."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, chunk: bytes) -> list[str]:
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        return [line.decode(errors="replace") + "\n" for line in lines]

    def end(self) -> None:
        if self._rest:  # A proxy can close a cut-off answer as if it were whole.
            raise httpx.RemoteProtocolError("The last line is incomplete.")


class ProgressLines:
    """An answer that reports progress, and whose last line holds the result or the problem."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._lines = progress, Lines()
        self._outcome: httpx.Response | None = None

    def feed(self, chunk: bytes) -> None:
        for line in self._lines.feed(chunk):
            try:
                said = json.loads(line)
            except ValueError:
                raise httpx.RemoteProtocolError("A line of the answer is not JSON.") from None
            match said:
                case {"progress": {"stage": stage, "done": done, "total": total}}:
                    self._progress(stage, done, total)
                case {"result": result}:
                    self._outcome = httpx.Response(200, content=json.dumps(result))
                case {"problem": {"status": int(status)} as problem}:
                    self._outcome = httpx.Response(status, content=json.dumps(problem))

    def outcome(self) -> httpx.Response:
        """The answer that the call would have had without progress."""
        if self._outcome is None:
            raise httpx.RemoteProtocolError("The answer was cut off.")
        return self._outcome
