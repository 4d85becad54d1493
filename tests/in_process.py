"""An HTTP client of an application in this process."""

import sys
from contextlib import ExitStack

import httpx
from anyio.from_thread import start_blocking_portal


def _start_portal():
    """With the event loop that a server has."""
    return start_blocking_portal(backend_options={"use_uvloop": sys.platform != "win32"})


class InProcessClient(httpx.Client):
    """Threads may share it. The application runs in the event loop behind `portal`.

    Starlette's TestClient crosses to that loop eight times for each call, which costs more than
    most calls do. This crosses once, so an answer comes whole, and not as it is written.
    """

    def __init__(self, app, client=("127.0.0.1", 1), raise_server_exceptions=True, **options):
        self.app, self._stack = app, ExitStack()
        self._asgi = httpx.ASGITransport(app, raise_server_exceptions, client=client)
        options = {"base_url": "http://localhost", "follow_redirects": True} | options
        super().__init__(transport=httpx.MockTransport(self._answer), trust_env=False, **options)

    def __enter__(self):
        self.portal = self._stack.enter_context(_start_portal())
        return super().__enter__()

    def __exit__(self, *raised):
        super().__exit__(*raised)
        self._stack.__exit__(*raised)

    def _answer(self, request):
        if hasattr(self, "portal"):
            return self.portal.call(self._exchange, request)
        with _start_portal() as portal:  # It is used outside a `with` block.
            return portal.call(self._exchange, request)

    async def _exchange(self, request):
        response = await self._asgi.handle_async_request(request)
        body = httpx.ByteStream(b"".join([part async for part in response.aiter_raw()]))
        return httpx.Response(response.status_code, headers=response.headers, stream=body)
