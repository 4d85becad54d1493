"""Reading pages and sending their forms, as a browser with no JavaScript would."""

import json
import re
from html import unescape

from alphaledger.ledger.access.rights import OWNER
from tests.api.calls import ok


def words(response, status=200):
    assert response.status_code == status, _text(response.text)
    assert response.headers["content-type"].startswith("text/html")
    return _text(response.text)


def _text(markup):
    body = re.sub(r"<script.*?</script>", "", markup, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", "", body)).split())


def hidden(response):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', response.text)
    return {name: unescape(value) for name, value in found}


def send(client, path, **typed):
    return client.post(path, data=hidden(client.get(path)) | typed)


def confirm(client, path, **typed):
    """Send a form, and then the review that it leads to."""
    review = send(client, path, **typed)
    words(review)
    return client.post(path, data=hidden(review) | {"step": "confirm"})


def part(response, id):
    """The words from the element with this id to the end of its section."""
    _, found, rest = response.text.partition(f'id="{id}"')
    assert found, words(response)
    return _text("<x" + rest.partition("</section>")[0])


def error_beside(response, field):
    notes = re.search(
        rf'id="{re.escape(field)}-notes">\s*<p class="error"[^>]*>([^<]+)', response.text
    )
    assert notes, words(response, response.status_code)
    return unescape(notes[1])


def chart_data(response):
    return json.loads(re.search(r'id="chart-data">(.*?)</script>', response.text)[1])


def listed(response):
    """The numbers in the table of tests."""
    table = response.text.partition('id="test-table"')[2].partition("</section>")[0]
    return [int(number) for number in re.findall(r'class="number">#(\d+)', table)]


def link(response, text):
    return unescape(re.search(rf'href="([^"]+)"[^>]*>{text}</a>', response.text)[1])


def sign_in(client, ledger, role, **limits):
    secret, token = ledger.tokens.create(OWNER, role, **limits)
    assert "Sign out" in words(send(client, "/ui/sign-in", token=secret))
    return token


def finish(api, test, **result):
    return ok(api.post(f"/tests/{test['id']}/finish", json=result))


def rates(control, treatment, n=10_000):
    return {
        "control": {"n": n, "successes": control},
        "treatment": {"n": n, "successes": treatment},
    }


def load(api, rows, header="p_value", stream="s"):
    body = "\n".join([header, *map(str, rows)])
    response = api.post(
        f"/streams/{stream}/import", content=body, headers={"content-type": "text/csv"}
    )
    assert response.status_code == 200, response.text
