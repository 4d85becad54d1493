"""The import page."""

import re
from html import unescape

import pytest
from playwright.sync_api import expect

from tests.api.calls import create, summary
from tests.dashboard.browsing import MARKUP, inspect, press
from tests.dashboard.pages import error_beside, hidden, words
from tests.history.files import DATA

IMPORT = "/ui/streams/s/import"


def upload(api, page, content, **typed):
    return api.post(IMPORT, data=hidden(page) | typed, files={"file": ("a.csv", content)})


def meanings(page):
    """The text that each drop-down of a column shows."""
    selects = re.findall(r'<select id="column-.*?</select>', page.text, re.DOTALL)
    shown = (re.search(r"selected\s*>([^<]*)", s) or re.search(r'"">([^<]*)', s) for s in selects)
    return [unescape(option[1]) for option in shown]


def test_only_the_file_that_was_previewed_is_imported(api):
    create(api)
    form = api.get(IMPORT)
    assert "Choose a file" in error_beside(api.post(IMPORT, data=hidden(form)), "file")
    assert "Row 3" in error_beside(upload(api, form, "p_value\n0.1\n7\n"), "file")
    assert "spelling" in error_beside(upload(api, form, "p\n1\n", timezone="Mars"), "timezone")
    options = {"column-1": "p_value=Odd", "step": "confirm"}
    preview = upload(api, form, "Odd\n0\n0.5\n", **options)
    assert "Import 2 tests" in words(preview)
    assert "Import 1 test" in words(upload(api, preview, "Odd\n0\n", **options))
    assert summary(api)["counts"]["started"] == 0
    words(upload(api, preview, "Odd\n0\n0.5\n", **options))
    assert summary(api)["counts"]["started"] == 2


def test_each_column_has_a_drop_down_even_if_the_file_is_refused(api):
    create(api)
    form, content = api.get(IMPORT), "Lag,date,Significance,,<b>\n1,02/01/24,99%,x,<i>\n"
    page = upload(api, form, content)
    assert "“Confidence (1 − p)” chosen for 'Significance'" in error_beside(page, "file")
    assert meanings(page) == [
        "Lag (automatic)",
        "Start time (automatic)",
        *["Not read (automatic)"] * 3,
    ]
    assert not re.search("<[bi]>", page.text)
    chosen = {"column-1": "=Lag", "column-3": "p_value=Significance", "column-4": "id=#4"}
    assert "“Date order” set to dmy" in error_beside(upload(api, form, content, **chosen), "file")
    page = upload(api, form, content, date_order="dmy", **chosen)
    assert meanings(page)[:4] == ["Not read", "Start time (automatic)", "P-value", "Id"]
    shown = words(page)
    assert "2x2024-01-020.99" in shown
    assert "Warning. 'Significance' is named like a confidence" in shown
    assert "by 'date'" in shown
    assert "--" not in shown
    twice = upload(api, form, content, **chosen | {"column-1": "id=Lag"})
    assert "two columns" in error_beside(twice, "file")


def test_a_sorted_file_is_previewed_but_needs_accepting(api):
    create(api)
    content = (DATA / "sorted-by-p.csv").read_bytes()
    preview = upload(api, api.get(IMPORT), content)
    assert "Warning. The tests are sorted" in words(preview)
    assert "ticked" in error_beside(upload(api, preview, content, step="confirm"), "accept_sorted")
    assert summary(api)["counts"]["started"] == 0
    words(upload(api, preview, content, step="confirm", accept_sorted="on"))
    assert summary(api)["counts"]["started"] == 200


@pytest.mark.slow
def test_a_file_is_chosen_once_and_mended_in_the_browser(service, visit):
    service.post("/streams", json={"name": "past"}).raise_for_status()
    page = visit("/ui/streams/past/import", width=390)
    content = f"Name\tStart\tSignificance\n{MARKUP}\t13/01/25\t99.9%\nb\t02/02/25\t20%\n"
    file = {"name": "a.tsv", "mimeType": "text/plain", "buffer": content.encode()}
    page.locator("#file").set_input_files(file)
    press(page, "Preview")
    meaning = page.get_by_label("Significance", exact=True)
    meaning.select_option(label="P-value")
    press(page, "Preview again")
    expect(page.locator("#preview")).to_contain_text("named like a confidence")
    expect(page.locator("#preview")).to_contain_text("2025-01-13")
    inspect(page)
    meaning.select_option(label="Confidence (1 − p)")
    expect(page.locator("#preview")).to_have_count(0)
    press(page, "Preview again")
    page.get_by_role("button", name="Import 2 tests").click()
    page.wait_for_url("**/ui/streams/past")
    tests = service.get("/streams/past/tests").json()["items"]
    assert [(test["name"], test["p_value"]) for test in tests] == [(MARKUP, 0.001), ("b", 0.8)]
