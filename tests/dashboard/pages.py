"""Reading pages and sending their forms, as a browser with no JavaScript would."""

import json
import re
from html import unescape

from alphaledger.ledger.access.rights import OWNER


def words(response, status=200):
    assert response.status_code == status, response.text
    assert response.headers["content-type"].startswith("text/html")
    body = re.sub(r"<script.*?</script>", "", response.text, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", "", body)).split())


def hidden(response):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', response.text)
    return {name: unescape(value) for name, value in found}


def send(client, path, **typed):
    return client.post(path, data=hidden(client.get(path)) | typed)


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
    table = response.text.partition('id="test-table"')[2]
    return [int(number) for number in re.findall(r'class="number">#(\d+)', table)]


def link(response, text):
    return unescape(re.search(rf'href="([^"]+)"[^>]*>{text}</a>', response.text)[1])


def sign_in(client, ledger, role, **limits):
    secret, token = ledger.tokens.create(OWNER, role, **limits)
    assert "Sign out" in words(send(client, "/ui/sign-in", token=secret))
    return token


def load(api, rows, header="p_value", stream="s"):
    body = "\n".join([header, *map(str, rows)])
    response = api.post(
        f"/streams/{stream}/import", content=body, headers={"content-type": "text/csv"}
    )
    assert response.status_code == 200, response.text
