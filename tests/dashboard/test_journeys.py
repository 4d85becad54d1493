"""Newcomers go about their work in Chromium, and each kind of page on the way is inspected.

They are on a phone. Each inspection is made at a desktop's width too, where each button that they
press must also be within reach.
"""

import json
import random
import re

import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from tests.api.calls import create, every, ok, start, summary
from tests.dashboard.browsing import (
    DESKTOP,
    MARKUP,
    PHONE,
    both_widths,
    control,
    inspect,
    plotted,
    resize,
)

pytestmark = pytest.mark.slow
ARMS = ("control", "one-page", "sign-up-first")


def fill(page, **labelled):
    for label, text in labelled.items():
        page.get_by_label(re.compile(f"^{label.replace('_', ' ')}")).first.fill(text)


def click(target):
    resize(target.page, DESKTOP)
    target.click(trial=True)
    resize(target.page, PHONE)
    target.click()


def press(page, name):
    click(control(page, name))


def review(page, first, second):
    press(page, first)
    click(page.get_by_role("button", name=second))


def totals(day):
    """By metric and figure, each arm's running total."""
    return {
        ("orders", "successes"): [300 * day, 360 * day, 301 * day],
        ("revenue", "mean"): [5.0, 5.5, 5.1],
        ("revenue", "variance"): [400, 410, 400],
        ("errors", "successes"): [30 * day, 30 * day, 60 * day],
    }


def rows(day):
    found = {}
    for (metric, figure), values in totals(day).items():
        for arm, value in zip(ARMS, values, strict=True):
            row = found.setdefault((arm, metric), {"arm": arm, "metric": metric, "n": 3000 * day})
            row[figure] = value
    return list(found.values())


def test_a_product_manager_has_her_three_answers_without_scrolling(visit, service):
    name = "shop"
    create(service, name, wins_only=True, description=MARKUP)
    metrics = [{"name": "orders"}, {"name": "revenue", "kind": "secondary"}]
    metrics += [{"name": "errors", "kind": "guardrail", "better": "lower"}]
    body = {"stream": name, "name": "Checkout", "team": MARKUP, "variants": ARMS[1:], "days": 14}
    made = ok(service.post("/experiments/start", json=body | {"metrics": metrics}), 201)
    for day in range(1, 7):
        ok(service.post(f"/experiments/{made['id']}/looks", json={"totals": rows(day)}))

    page = visit(f"/ui/streams/{name}", "reader", PHONE)
    inspect(page)
    click(page.locator("#to-decide").get_by_role("link", name="Checkout"))
    won, harmed = page.locator("#variants > li").all()
    expect(won).to_contain_text(re.compile(r"Ship.*\+20\.0%.*Control10%.*Variant12%", re.S))
    expect(harmed).to_contain_text("Harm")
    expect(page.locator("#progress")).to_contain_text("14 days left")
    for _ in both_widths(page):
        for answer in (won, harmed, page.locator("#progress")):
            expect(answer).to_be_in_viewport(ratio=1)
        assert page.evaluate("scrollY") == 0
    expect(page.get_by_role("link", name=re.compile("Add a look|Stop"))).to_have_count(0)
    inspect(page)
    click(won.get_by_role("link", name="orders"))
    expect(page.locator("#verdict")).to_contain_text("an early effect can fade")
    click(page.get_by_text("Why it got its level"))
    inspect(page)
    page.goto(f"/ui/streams/{name}/budget")
    assert plotted(page)["Win"] == 1
    inspect(page)


def test_an_analyst_follows_five_days_in_seven_forms(visit, service, request):
    name = "analysis"
    create(service, name, wins_only=True)
    page, forms = visit(f"/ui/streams/{name}", width=PHONE), []

    def note(sent):
        """A form counts once: the answer to its review is the press of one button."""
        if sent.method == "POST" and "step=confirm" not in (sent.post_data or ""):
            forms.append(sent.url.rpartition("/")[2])

    page.on("request", note)
    request.addfinalizer(lambda: page.remove_listener("request", note))
    press(page, "Plan and start an experiment")
    fill(page, Name=MARKUP, Variants=", ".join(ARMS[1:]), The_rate_today="10%")
    fill(page, The_smallest_lift="10%", New_units_a_day="9,000")
    for number, metric in enumerate(("orders", "revenue", "errors"), 1):
        page.locator(f'[name="metric{number}.name"]').fill(metric)
    page.locator('[name="metric2.kind"]').select_option("Only shown")
    page.locator('[name="metric3.better"]').select_option("Lower")
    inspect(page)
    press(page, "See the plan")
    expect(page.get_by_label("The plan")).to_contain_text("days")
    inspect(page)
    press(page, "Start the experiment")

    press(page, "Add a look")
    for place, arm in enumerate(ARMS):
        page.get_by_label(f"Units, {arm}").fill("3,000")
        for (metric, figure), values in totals(1).items():
            page.get_by_label(f"{metric} {figure}, {arm}").fill(str(values[place]))
    inspect(page)
    press(page, "Record the look")
    for day in range(2, 6):
        press(page, "Add a look")
        click(page.get_by_text("Or paste or upload a table"))
        columns = ("arm", "metric", "n", "successes", "mean", "variance")
        lines = [columns, *([row.get(column, "") for column in columns] for row in rows(day))]
        text = "\n".join("\t".join(map(str, line)) for line in lines)
        if day == 4:
            file = {"name": "day.tsv", "mimeType": "text/plain", "buffer": text.encode()}
            page.get_by_label("File").set_input_files(file)
        else:
            page.get_by_label("Pasted table").fill(text)
        press(page, "Record the look")
        if day == 4:  # It wins, which cannot be undone.
            expect(page.get_by_text("Its test ends as a win.")).to_be_visible()
            inspect(page)
            press(page, "Record the look")
        expect(page.locator("#notes")).to_contain_text(f"after {day} looks")

    press(page, "Stop…")
    page.get_by_label("sign-up-first").check()
    fill(page, Why=MARKUP)
    inspect(page)
    press(page, "Stop it")
    expect(page.locator("#variants")).to_contain_text(MARKUP)
    assert forms == ["start-experiment", *["look"] * 5, "stop"]
    [made] = every(service, f"/streams/{name}/experiments")
    assert [(v["decision"], v["stopped"]) for v in made["variants"]] == [
        ("ship", False),
        ("harm", True),
    ]


def test_a_leader_gets_the_report_on_her_file_in_three_steps(visit, service):
    rng, lines = random.Random(3), ["Experiment Name,Primary Metric,Lift,P-Value,Status"]
    for number in range(120):
        z = rng.gauss(3.5 if number % 4 == 0 else 0, 1)
        status = "Shipped" if z > 1.96 else "Rolled back"
        lines.append(f"Idea {number},conversion,{z:.2f}%,{2 * norm.sf(abs(z))},{status}")
    file = {"name": "year.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}
    page, before = visit("/ui", "reader", PHONE), every(service, "/streams")

    press(page, "Report on a file")
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Show the report")

    expect(page.locator("#worth")).to_contain_text(re.compile(r"\+[\d.]+% likely gain"))
    expect(page.locator("#uncorrected")).to_contain_text("likely false")
    expect(page.locator("#shipped tbody tr").first).to_be_visible()
    expect(page.locator("#methods p")).to_be_hidden()
    assert every(service, "/streams") == before
    inspect(page)
    page.emulate_media(media="print", color_scheme="dark")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.get_by_role("navigation").or_(page.get_by_role("button"))).to_have_count(0)
    expect(page.locator("#methods p")).to_be_visible()
    expect(page.locator("#methods p")).to_have_css("color", "rgb(24, 32, 46)")


def test_a_coordinator_runs_a_consortium_with_no_terminal(visit, service):
    name = "consortium"
    stream, page = f"/ui/streams/{name}", visit("/ui/new-stream", width=PHONE)
    fill(page, Name=name)
    page.get_by_label("Research").check()
    expect(page.locator("#lag")).to_be_hidden()
    page.get_by_label("Some reuse data").check()
    inspect(page)
    review(page, "Review the stream", "Create the stream")
    press(page, "Tokens")
    fill(page, Whose_is_it=MARKUP, Team="north", Only_these_streams=name)
    inspect(page)
    press(page, "Make the token")
    secret = page.locator("#secret").inner_text()
    page.goto(f"{stream}/budget")
    press(page, "Set teams’ caps")
    fill(page, Tests_running_at_once="3")
    press(page, "Save the caps")

    lab = visit(f"{stream}/start", secret, PHONE)
    click(lab.get_by_text("Shared data"))
    fill(lab, Name="APOE4 and memory decline", Dataset=MARKUP)
    inspect(lab)
    review(lab, "Review the start", "Start the test")
    press(lab, "Finish…")
    expect(lab.locator("#standard_error")).to_be_hidden()
    lab.locator("#p_value").fill("0.15")
    review(lab, "Review the result", "Finish the test")
    start(service, name, team="south", dataset=MARKUP)
    press(lab, "Correct or withdraw…")
    fill(lab, What_went_wrong=MARKUP)
    lab.locator("#p_value").fill("0.51")
    inspect(lab)
    press(lab, "Review the correction")
    expect(lab.locator("#consequence")).to_contain_text("This costs nothing.")
    inspect(lab)
    press(lab, "Correct the result")
    expect(lab.locator("#corrections")).to_contain_text("to p = 0.51")

    page = visit(f"{stream}/teams", width=PHONE)
    expect(page.get_by_role("row", name="south")).to_contain_text("1 of 3")
    inspect(page)
    press(page, "Datasets")
    expect(page.locator("#datasets")).to_contain_text("north, south")
    review(page, "Close…", "Close the dataset")
    expect(page.locator("#datasets")).to_contain_text("Closed")
    press(page, "Audit")
    press(page, "Check the ledger")
    expect(page.locator("#check")).to_contain_text("The check passed.")
    inspect(page)
    with page.expect_download() as download:
        press(page, "Download the ledger")
    *events, head = map(json.loads, download.value.path().read_text().splitlines())
    assert events == every(service, f"/streams/{name}/events")
    assert head["hash"] == summary(service, name)["ledger_hash"]
