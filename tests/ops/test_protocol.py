"""Requests as bytes on a socket: upgrades, headers, silence, and tokens that end in mid-request."""

import http.client
import json
import re
import socket
import time
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.api.calls import create, every, ok, start, summary
from tests.servers import patched_server

pytestmark = pytest.mark.slow
ADMIN = "an-admin-token-for-this-test"
IDLE = 3
UPGRADE = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}
FORM = "application/x-www-form-urlencoded"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    patch = f"from alphaledger.service.web import receiving; receiving.IDLE_SECONDS = {IDLE}"
    url = f"sqlite:///{tmp_path_factory.mktemp('protocol')}/ledger.db"
    with patched_server(url, patch, ALPHALEDGER_ADMIN_TOKEN=ADMIN) as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def api(server):
    with httpx.Client(base_url=server.url, headers={"Authorization": f"Bearer {ADMIN}"}) as client:
        yield client


@pytest.fixture
def stream(api, request):
    return create(api, re.sub(r"\W", "-", request.node.name)[-60:].strip("-_"))["name"]


@pytest.fixture
def connect(server):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))


def head(target, size=None, token=ADMIN, **more):
    headers = {"Host": "localhost", "Authorization": f"Bearer {token}"}
    headers |= {"Content-Type": "application/json", **more}
    if size is not None:
        headers["Content-Length"] = size
    lines = [f"{target} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
    return "\r\n".join([*lines, "", ""]).encode()


def answer(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return response.status, response.read().decode()


def until_closed(connection):
    received = b""
    with suppress(ConnectionResetError):
        while piece := connection.recv(65536):
            received += piece
    return received


@pytest.mark.parametrize("upgrade", [UPGRADE, {"Connection": "upgrade", "Upgrade": "websocket"}])
@pytest.mark.parametrize("how", ["together", "apart", "chunked"])
def test_an_offer_to_upgrade_is_declined_and_the_body_read(connect, stream, upgrade, how):
    connection = connect()
    for number in (1, 2):  # The connection stays usable.
        body = json.dumps({"stream": stream, "name": "whole"}).encode()
        if how == "chunked":
            first = head("POST /tests/start", **upgrade, **{"Transfer-Encoding": "chunked"})
            body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
        else:
            first = head("POST /tests/start", len(body), **upgrade)
        for piece in [first + body] if how == "together" else [first[:40], first[40:], body]:
            connection.sendall(piece)
            time.sleep(0.02)
        status, text = answer(connection)
        assert (status, json.loads(text)["index"], json.loads(text)["name"]) == (
            201,
            number,
            "whole",
        )


def test_the_body_of_an_upgrade_is_never_read_as_a_request(api, connect, stream):
    inner, connection = head(f"POST /streams/{stream}/archive", 0), connect()
    outer = head("POST /tests/start", len(inner), **UPGRADE)
    connection.sendall(outer + inner + head("GET /healthz", Connection="close"))
    assert re.findall(rb"HTTP/1.1 (\d+)", until_closed(connection)) == [b"422", b"200"]
    assert summary(api, stream)["archived_at"] is None


@pytest.mark.parametrize("pieces", [1, 7])
@pytest.mark.parametrize("where", ["one header", "many headers", "the target"])
def test_headers_are_limited_however_they_arrive(api, connect, stream, where, pieces):
    def padded(kib):
        target = f"POST /streams/{stream}/archive"
        if where == "the target":
            return head(f"{target}#{'x' * (kib << 10)}", 0)
        count = 1 if where == "one header" else kib
        return head(target, 0, **{f"X-{n}": "x" * ((kib << 10) // count) for n in range(count)})

    for kib, status in ((70, 400), (60, 200)):
        assert summary(api, stream)["archived_at"] is None
        connection, request = connect(), padded(kib)
        size = len(request) // pieces + 1
        for offset in range(0, len(request), size):
            connection.sendall(request[offset : offset + size])
            time.sleep(0.01)
        assert answer(connection)[0] == status


def test_what_is_not_http_gets_a_problem(connect):
    for request in (
        b"\x16\x03\x01 hello",
        head("CONNECT /streams"),
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
    ):
        connection = connect()
        connection.sendall(request)
        status, text = answer(connection)
        assert (status, json.loads(text)["status"]) == (400, 400)


def test_silent_and_trickling_uploads_give_up_their_slots(api, connect, stream):
    silent, trickling, unfinished, mute = (connect() for _ in range(4))
    for connection in (silent, trickling):
        upload = head(f"POST /streams/{stream}/import", 10**6, **{"Content-Type": "text/csv"})
        connection.sendall(upload + b"p_value\n")
    unfinished.sendall(b"GET /healthz HTTP/1.1\r\n")
    trickling.settimeout(IDLE / 7)
    for _ in range(70):
        with suppress(TimeoutError):
            trickling.recv(1, socket.MSG_PEEK)
            break
        trickling.sendall(b"0.5\n")
    else:
        pytest.fail("A trickle was never cut off.")
    assert [answer(connection)[0] for connection in (silent, trickling)] == [408, 408]
    assert [until_closed(connection) for connection in (silent, unfinished, mute)] == [b""] * 3
    csv = {"content": "p_value\n0.5\n", "headers": {"Content-Type": "text/csv"}}
    assert ok(api.post(f"/streams/{stream}/import", **csv))["counts"]["started"] == 1


def test_a_slow_but_steady_upload_is_taken(connect, stream):
    connection, rows = connect(), b"0.5,%s\n" % (b"x" * 150) * 40
    first = b"p_value,name\n"
    size = len(first) + 8 * len(rows)
    connection.sendall(head(f"POST /streams/{stream}/import", size, **{"Content-Type": "text/csv"}))
    connection.sendall(first)
    for _ in range(8):
        time.sleep(IDLE / 6)
        connection.sendall(rows)
    assert answer(connection)[0] == 200


@pytest.mark.parametrize(
    ("target", "kind", "body"),
    [
        ("POST /tokens", "application/json", '{"role": "admin"}'),
        ("POST /tests/start", "application/json", '{"stream": "STREAM"}'),
        ("POST /streams/STREAM/import", "text/csv", "p_value\n0.5\n"),
        ("POST /ui/streams/STREAM/archive", FORM, "step=confirm&csrf=CSRF"),
    ],
    ids=["token", "start", "import", "page"],
)
def test_a_revoked_token_cannot_complete_a_request(api, connect, stream, target, kind, body):
    page = api.get(f"/ui/streams/{stream}/archive")
    csrf = re.search(r'name="csrf" value="(\w+)"', page.text)[1]
    body = body.replace("STREAM", stream).replace("CSRF", csrf).encode()
    headers = {"Content-Type": kind, "Expect": "100-continue"}
    headers["Cookie"] = "; ".join(map("=".join, api.cookies.items()))

    def state():
        return summary(api, stream)["ledger_seq"], len(every(api, "/tokens"))

    for revoke in (True, False):  # The second time shows that nothing else stood in its way.
        token, connection = ok(api.post("/tokens", json={"role": "admin"}), 201), connect()
        before = state()
        connection.sendall(
            head(target.replace("STREAM", stream), len(body), token["token"], **headers)
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 100")  # It has been admitted.
        if revoke:
            ok(api.post(f"/tokens/{token['id']}/revoke"))
        connection.sendall(body)
        assert (answer(connection)[0] == 401, state() == before) == (revoke, revoke)


def test_head_of_a_download_keeps_the_connection(api, stream):
    start(api, stream)
    for path in (f"/streams/{stream}/export", "/healthz", "/ui/static/charts.js"):
        headers_alone, whole = api.head(path), api.get(path)
        assert (headers_alone.status_code, headers_alone.content) == (200, b"")
        assert headers_alone.headers.get("content-length") == whole.headers.get("content-length")
