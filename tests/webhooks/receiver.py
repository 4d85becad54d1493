"""A receiver of webhooks on loopback, which checks each with the standard's own library."""

import shutil
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

from tests.postgres import need

HANG = "hang"


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes
    answer: object


class Receiver:
    """`answer` maps the number of a request, from 1, to a status, a status and headers, or HANG.

    A request hangs until `hang_up` is set.
    """

    def __init__(self, tls=None):
        self.posts, self.answer = [], lambda number: 204
        self.hang_up, lock = threading.Event(), threading.Lock()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self):
                size = int(self.headers["content-length"])
                if len(body := self.rfile.read(size)) < size:  # Its sender was killed.
                    return
                with lock:
                    answer = receiver.answer(len(receiver.posts) + 1)
                    receiver.posts.append(Post(self.path, dict(self.headers), body, answer))
                if answer == HANG:
                    receiver.hang_up.wait()
                    self.close_connection = True
                    return
                status, headers = answer if isinstance(answer, tuple) else (answer, {})
                self.send_response(status)
                for name, value in {"Content-Length": "0", **headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            def handle(self):
                with suppress(OSError):
                    super().handle()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.hang_up.set()
        self._server.shutdown()
        self._server.server_close()

    def accepted(self, secret):
        """The messages that it answered with 204. Any post with a wrong signature raises."""
        verified = [(p, Webhook(secret).verify(p.body, p.headers)) for p in list(self.posts)]
        assert all(post.headers["webhook-id"] == message["id"] for post, message in verified)
        return [message for post, message in verified if post.answer == 204]


def self_signed(folder, name):
    """The files of a certificate and its key. `name` is like DNS:hooks.test or IP:127.0.0.1."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    command = [need(shutil.which("openssl"), "openssl"), "req", "-x509", "-nodes", "-newkey", "ec"]
    command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", key, "-out", certificate]
    command += ["-subj", "/CN=test", "-addext", f"subjectAltName={name}"]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
