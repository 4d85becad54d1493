"""The end of a worker, after its calls have had their grace."""

import asyncio
import logging
import os
import threading

GRACE_SECONDS = 20
_LAST_SECONDS = 3
_log = logging.getLogger("alphaledger")


async def leave_soon() -> None:
    """Python waits for every thread, and one in an import or a silent database may take minutes.

    Leaving without it is as safe as a crash: its transaction commits whole or not at all.
    """
    timer = threading.Timer(_LAST_SECONDS, _leave)
    timer.daemon = True
    timer.start()
    await asyncio.sleep(0.1)  # The calls that were just cut send their 503.


def _leave() -> None:
    _log.warning("Exiting without waiting for the work that is still under way.")
    os._exit(0)
