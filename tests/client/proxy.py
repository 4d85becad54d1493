"""A proxy on loopback that loses answers in the ways that networks do."""

import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

FAULTS = ("lose-request", "lose-answer", "cut-answer", "bad-gateway")


class _Relay(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        fault = self.server.next_fault()
        self.server.faults[fault] += 1
        if fault == "lose-request":
            return
        headers = {"content-type": self.headers.get("content-type", "")}
        answer = self.server.upstream.request(
            self.command, self.path, content=body, headers=headers
        )
        if fault == "lose-answer":
            return
        if status := {"bad-gateway": 502, "bare-500": 500}.get(fault):
            self.send_error(status)
            return
        self.send_response(answer.status_code)
        if fault != "cut-quietly":
            self.send_header("content-length", len(answer.content))
        self.end_headers()
        self.wfile.write(answer.content[: -10 if fault else None])

    do_GET = do_POST = do_PUT = relay

    def log_message(self, *_):
        pass


class _Proxy(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def faulty_proxy(url, next_fault):
    """`next_fault` gives each request's fate, or None. The proxy's `faults` counts them."""
    direct = httpx.Client(base_url=url, verify=False, trust_env=False, timeout=120)
    with _Proxy(("127.0.0.1", 0), _Relay) as proxy, direct as upstream:
        proxy.upstream, proxy.next_fault, proxy.faults = upstream, next_fault, Counter()
        proxy.url = f"http://127.0.0.1:{proxy.server_port}"
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def in_turn(*faults):
    """These faults, and then none."""
    rest = iter(faults)
    return lambda: next(rest, None)
