"""Short ways to make the usual calls, each checking that it was answered as it should be."""

from alphaledger.contract import PROBLEM_TYPE


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status, code=None):
    body = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == status
    assert body["type"].startswith(PROBLEM_TYPE + (code or ""))
    return body


def create(api, name="s", **settings):
    return ok(api.post("/streams", json={"name": name, **settings}), 201)


def start(api, stream="s", **fields):
    return ok(api.post("/tests/start", json={"stream": stream, **fields}), 201)


def end(api, test, p_value):
    if p_value is None:
        return ok(api.post(f"/tests/{test['id']}/abandon"))
    return ok(api.post(f"/tests/{test['id']}/finish", json={"p_value": p_value}))


def post(api, test, action, **body):
    """The response to a call on a test, such as `finish` or `looks`."""
    return api.post(f"/tests/{test['id']}/{action}", json=body)


def summary(api, stream="s"):
    return ok(api.get(f"/streams/{stream}"))


def every(api, path, **params):
    """The items of all pages."""
    items, cursor = [], {}
    while True:
        page = ok(api.get(path, params={"limit": 1000, **params, **cursor}))
        items += page["items"]
        if page["next_cursor"] is None:
            return items
        cursor = {"cursor": page["next_cursor"]}
