"""An exported ledger: an event on each line, and a last line that gives the head."""

import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing

from alphaledger.ledger.audit.event_check import (
    Audit,
    Event,
    LedgerWrong,
    Progress,
    parse_event,
    tests_corrected_in,
)


class LedgerFile:
    """A private copy on disk, since the lines are read more than once and may come off a socket."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115
        self._corrected: set[int] = set()
        self._count = 0
        for line in lines:
            if text := line.strip():
                self._copy.write(f"{text}\n".encode(errors="surrogatepass"))
                self._corrected |= tests_corrected_in(text)
                self._count += 1

    def events(self) -> Iterator[Event]:
        """Each line in turn, the head's included."""
        self._copy.seek(0)
        for seq, line in enumerate(self._copy, 1):
            yield parse_event(line.decode(errors="surrogatepass"), seq)

    def audit(self, receipts: Collection[str] = (), progress: Progress | None = None) -> Audit:
        audit = Audit(receipts, self._corrected)
        for event in self.events():
            if event.get("type") == "head":
                audit.finish(event.get("seq"), event.get("hash"))
                if self._count > audit.seq + 1:
                    raise LedgerWrong(audit.seq + 1, "it follows the line that ends the ledger.")
                return audit
            audit.take(event)
            if progress:
                progress(audit.seq, self._count)
        raise LedgerWrong(audit.seq + 1, "the file stops here, without its head line.")

    def close(self) -> None:
        self._copy.close()


def audit_lines(
    lines: Iterable[str], receipts: Collection[str] = (), progress: Progress | None = None
) -> Audit:
    with closing(LedgerFile(lines)) as file:
        return file.audit(receipts, progress)
