"""A table reads back the same in any layout, and no edit of its rows loses a test in silence."""

import csv
import io
import json
import random
import re
from datetime import datetime, timedelta

import pytest

from alphaledger import InvalidInput
from tests.history.files import read, said, workbook

TITLES = {
    "id": ["id", "Test ID", "key"],
    "variant": ["variant", "Variation", "Arm"],
    "metric": ["metric", "Primary Metric"],
    "started_at": ["started_at", "Start Date", "START"],
    "weight": ["weight", "Weight"],
    "estimate": ["estimate", "Lift", "Effect"],
    "p_value": ["p_value", "P-Value", "pval", "P"],
}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d%b%Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y"]


def random_table(draw):
    names = [
        "id",
        "p_value",
        *draw.sample(sorted(TITLES.keys() - {"id", "p_value"}), draw.randrange(6)),
    ]
    draw.shuffle(names)
    tests = [
        {
            "id": draw.choice(["t", "00", "é ", "a,b;", '"', "#"]) + str(number),
            "variant": draw.choice(["B", "big blue"]),
            "metric": draw.choice(["sales", "p"]),
            "started_at": datetime(2024, 1, 13) + timedelta(days=number),
            "weight": draw.choice([0.25, 1.0, 2.5]),
            "p_value": (p := draw.choice([None, 1.0, draw.random(), draw.random() ** 20])),
            "estimate": None if p is None else round(draw.gauss(0, 0.1), 4),
        }
        for number in range(draw.randint(2, 7))
    ]
    return names, [[test[name] for name in names] for test in tests]


def as_text(draw, rows, row_names=False):
    delimiter, style = draw.choice(",;\t| "), draw.choice(DATES)
    point = "," if delimiter == ";" and draw.random() < 0.5 else "."
    blank = draw.choice(["NA", ".", "null"] + [""] * (delimiter != " "))

    def cell(value):
        if isinstance(value, float):
            return repr(value).replace(".", point)
        return (
            value.strftime(style)
            if isinstance(value, datetime)
            else blank
            if value is None
            else value
        )

    writer = csv.writer(
        file := io.StringIO(), delimiter=delimiter, lineterminator=draw.choice(["\n", "\r\n", "\r"])
    )
    for number, row in enumerate(rows):
        writer.writerow([number] * (row_names and number > 0) + [cell(value) for value in row])
    return file.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_json(draw, rows):
    header, *tests = rows
    records = [dict(zip(header, test, strict=True)) for test in tests]
    columns = {title: dict(enumerate(r[title] for r in records)) for title in header}
    forms = [records, [records], [columns], [{"columns": header, "data": tests}]]
    return "\n".join(json.dumps(line, default=str) for line in draw.choice(forms))


def written(draw, rows):
    layout = draw.choice(["text", "text", "titled", "row names", "json", "xlsx"])
    if layout == "json":
        return as_json(draw, rows)
    if layout == "titled":
        rows = [["Our tests"], [], *rows[:2], [], *rows[2:], ["# the end"]]
    if layout == "xlsx":
        return workbook(a=[[], *rows])
    return as_text(draw, rows, layout == "row names")


def held(history, names):
    def value(name, cell):
        return datetime.fromisoformat(cell[:19]) if name == "started_at" else cell

    columns = [[value(name, cell) for cell in history.values(name)] for name in names]
    return [list(row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_layout_reads_back_the_same(seed):
    draw = random.Random(seed)
    for _ in range(50):
        names, tests = random_table(draw)
        content = written(draw, [[draw.choice(TITLES[name]) for name in names], *tests])
        for found, test in zip(held(read(content), names), tests, strict=True):
            floats = [pytest.approx(v, rel=1e-15) if type(v) is float else v for v in test]
            assert found == floats, content


@pytest.mark.parametrize("seed", SEEDS)
def test_no_edit_loses_a_test_in_silence(seed):
    draw, outcomes = random.Random(seed), set()
    for _ in range(80):
        names, tests = random_table(draw)
        rows = [header := [draw.choice(TITLES[name]) for name in names], *tests]
        for _ in range(draw.randint(1, 2)):
            at, edit = draw.choice([0, draw.randrange(len(rows))]), draw.choice("drm")
            row = rows[at] if edit == "r" else rows.pop(at)
            if edit != "d":
                rows.insert(draw.randint(0, len(rows)), row)
        content = workbook(a=rows) if draw.random() < 0.15 else as_text(draw, rows)
        try:
            history = read(content)
        except InvalidInput:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        skipped = " ".join(re.findall(r"Skipped as [^:]*: rows? ([\d, ]+)", said(history)))
        taken = dict(zip(history.values("row"), history.values("p_value"), strict=True))
        for number, row in enumerate(rows, 1):
            if row is not header and number not in taken:
                assert row[names.index("p_value")] is None, content
                assert str(number) in re.findall(r"\d+", skipped), content
            elif row is not header:
                assert taken[number] == pytest.approx(row[names.index("p_value")]), content
    assert outcomes == {"read", "refused"}
