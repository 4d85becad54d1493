"""An answer that reports on long work as it goes, in JSON Lines."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Callable
from typing import Any

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import AlphaledgerError
from alphaledger.service.uploads import Progress
from alphaledger.service.web.problems import problem_body

MEDIA_TYPE = "application/x-ndjson"
_INTERVAL = 0.5  # Seconds.
_log = logging.getLogger("alphaledger")
# The work goes on if its caller leaves, and the event loop holds its tasks only weakly.
_UNDER_WAY: set[asyncio.Future[Any]] = set()


def with_progress(work: Callable[[Progress], Any]) -> Response:
    """Lines of `progress`, and then one of the work's `result` or its `problem`."""
    latest = {"stage": "Reading", "done": 0, "total": 1}

    def note(stage: str, done: int, total: int) -> None:
        nonlocal latest
        latest = {"stage": stage, "done": done, "total": total}

    def outcome() -> dict[str, Any]:
        try:
            return {"result": work(note)}
        except AlphaledgerError as error:
            return {"problem": problem_body(error)}
        except Exception:  # The status has been sent, so no handler could answer.
            _log.exception("An import failed.")
            return {
                "problem": problem_body(AlphaledgerError("The server failed. Its log says why."))
            }

    _UNDER_WAY.add(task := asyncio.ensure_future(run_in_threadpool(outcome)))
    task.add_done_callback(_UNDER_WAY.discard)

    async def lines() -> AsyncIterator[str]:
        while not task.done():
            yield json.dumps({"progress": latest}) + "\n"
            await asyncio.wait([task], timeout=_INTERVAL)
        yield json.dumps(task.result()) + "\n"

    # The header stops nginx from holding the lines back.
    return StreamingResponse(lines(), media_type=MEDIA_TYPE, headers={"X-Accel-Buffering": "no"})
