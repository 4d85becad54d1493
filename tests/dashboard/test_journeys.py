"""Three readers go about their work in Chromium, and each page on the way is inspected."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.api.calls import create, every, ok, start, summary
from tests.dashboard.browsing import MARKUP, inspect, plotted, press
from tests.dashboard.pages import finish, rates

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("width", [1280, 360])]


def fill(page, **labelled):
    for label, text in labelled.items():
        page.get_by_label(re.compile(f"^{label.replace('_', ' ')}")).first.fill(text)


def review(page, first, second):
    press(page, first)
    page.get_by_role("button", name=second).click()


def test_a_head_of_experimentation_reads_the_results_and_prints_a_report(visit, service, width):
    name = f"shop-{width}"
    create(service, name, procedure="saffron-steady", description=MARKUP)
    labels = {"experiment": MARKUP, "metric": "sales", "team": "growth"}
    for variant, sales in (("B", 1300), ("C", 700), ("D", 1010)):
        finish(service, start(service, name, **labels, variant=variant), **rates(1000, sales))
    early = start(service, name, name="Early", team="search", planned_n=50_000)
    ok(service.post(f"/tests/{early['id']}/looks", json=rates(1000, 1050)))
    start(service, name, name="Late", deadline="2001-01-01T00:00:00Z")

    page = visit("/ui", "reader", width)
    inspect(page)
    press(page, name)
    inspect(page)
    table = page.locator("#test-table")
    expect(table.get_by_role("rowheader")).to_contain_text(MARKUP)
    expect(table.locator(".badge")).to_have_text(["Win", "Loss", "Inconclusive"])
    assert plotted(page) == {"Win": 1, "Loss": 1, "Inconclusive": 1, "Level": 5, "Next level": 1}
    assert page.locator("#tests").bounding_box()["y"] < (600 if width > 1000 else 1100)
    for key in ("Tab", "Enter", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("#running-now a").first).to_be_focused()

    page.get_by_label("Verdict").select_option("Losses")
    page.get_by_label("Team").select_option("growth")
    press(page, "Filter")
    expect(table.locator(".badge")).to_have_text(["Loss"])
    press(page, "C · sales")
    expect(page.locator("#verdict")).to_contain_text("A loss.")
    inspect(page)
    page.goto(f"/ui/tests/{early['id']}")
    inspect(page)

    press(page, name)
    press(page, "Report")
    expect(page.locator("#losses")).to_have_text("1")
    inspect(page)
    page.emulate_media(media="print", color_scheme="dark")
    expect(page.get_by_role("navigation")).to_have_count(0)
    expect(page.locator("#methods")).to_contain_text(summary(service, name)["ledger_hash"])
    expect(page.locator("#methods")).to_have_css("color", "rgb(24, 32, 46)")


def test_an_engineer_sets_up_a_stream_runs_a_test_and_mends_a_slip(visit, service, width):
    name = f"platform-{width}"
    page = visit("/ui/new-stream", width=width)
    fill(page, Name=name)
    expect(page.locator("#lag")).to_be_hidden()
    page.get_by_label("Some reuse data").check()
    page.locator("#lag").fill("two")
    press(page, "Review the stream")
    expect(page.locator("#lag")).to_be_focused()
    inspect(page)
    page.locator("#lag").fill("0")
    review(page, "Review the stream", "Create the stream")
    assert summary(service, name)["procedure"] == "saffron-steady"

    press(page, "Webhooks")
    fill(page, Address=f"{service.base_url}/nowhere", What_is_it_for=MARKUP)
    inspect(page)
    press(page, "Add the webhook")
    press(page, "I have copied it")
    press(page, "Send a test")
    expect(page.locator("#deliveries tbody tr")).to_have_count(1)
    inspect(page)
    press(page, "Disable")

    press(page, "Plan a sample size")
    fill(page, New_units_a_day="5,000")
    press(page, "Work it out")
    expect(page.get_by_label("Answer")).to_contain_text("days")
    inspect(page)
    press(page, "Start a test")
    fill(page, Experiment=MARKUP, Variant="B")
    inspect(page)
    review(page, "Review the start", "Start the test")

    press(page, "Finish…")
    page.locator("#p_value").fill("0")
    press(page, "Review the result")
    expect(page.get_by_role("alert")).to_contain_text("really 0")
    inspect(page)
    press(page, "Go back and change")
    page.get_by_label("Counts for each arm").check()
    expect(page.locator("#p_value")).to_be_hidden()
    arms = {"Control_units": "10,000", "Control_successes": "1000", "Treatment_units": "10,000"}
    fill(page, **arms, Treatment_successes="100")
    inspect(page)
    review(page, "Review the result", "Finish the test")
    press(page, "Correct or withdraw…")
    fill(page, **arms, Treatment_successes="1300", What_went_wrong=MARKUP)
    review(page, "Review the correction", "Correct the result")
    expect(page.locator("#verdict")).to_contain_text("A win.")
    inspect(page)

    press(page, "Add a variant or a metric")
    press(page, "start a whole experiment")
    fill(page, Experiment="Banner", Variants=f"B, {MARKUP}", Name="sales")
    page.get_by_text("Stop early").click()
    fill(page, Planned_units="50,000")
    inspect(page)
    review(page, "Review the experiment", "Start the experiment")
    press(page, "B · sales")
    press(page, "Add a look…")
    fill(page, **arms, Treatment_successes="700")
    review(page, "Review the look", "Record the look")
    expect(page.locator("#verdict")).to_contain_text("A loss.")


def test_a_coordinator_runs_a_consortium_with_no_terminal(visit, service, width):
    name = f"consortium-{width}"
    create(service, name, procedure="saffron-steady")
    stream, page = f"/ui/streams/{name}", visit("/ui/tokens", width=width)
    fill(page, Whose_is_it=MARKUP, Team="north", Only_these_streams=name)
    press(page, "Make the token")
    secret = page.locator("#secret").inner_text()
    inspect(page)
    press(page, "I have copied it")
    inspect(page)
    page.goto(f"{stream}/caps")
    fill(page, Tests_running_at_once="3")
    inspect(page)
    press(page, "Save the caps")
    expect(page.locator("#caps")).to_contain_text("3")

    lab = visit(f"{stream}/start", secret, width)
    lab.get_by_text("Shared data").click()
    fill(lab, Dataset=MARKUP)
    review(lab, "Review the start", "Start the test")
    expect(lab.locator("#verdict")).to_be_visible()
    start(service, name, team="south", dataset=MARKUP)

    page = visit(f"{stream}/teams", width=width)
    expect(page.get_by_role("row", name="north")).to_contain_text("1 of 3")
    inspect(page)
    press(page, "Datasets")
    expect(page.locator("#datasets")).to_contain_text("north, south")
    inspect(page)
    review(page, "Close…", "Close the dataset")
    expect(page.locator("#datasets")).to_contain_text("Closed")
    press(page, "Audit")
    press(page, "Check the ledger")
    expect(page.locator("#check")).to_contain_text("The check passed.")
    expect(page.get_by_role("row", name="Started #1")).to_contain_text(MARKUP)
    inspect(page)
    with page.expect_download() as download:
        press(page, "Download the ledger")
    *events, head = map(json.loads, download.value.path().read_text().splitlines())
    assert events == every(service, f"/streams/{name}/events")
    assert head["hash"] == page.locator("#ledger-hash").inner_text()
