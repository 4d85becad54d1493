"""A file as people save it gives the same steps as a clean one."""

import json
from datetime import date

import pytest

from alphaledger import InvalidInput
from alphaledger.core.steps import EndStep, StartStep
from tests.history.files import ends, read, starts, workbook

CLEAN = "id,date,pval\n058875,2014-12-01,2.9e-8\ncafé,2015-09-21,\nC,2016-05-19,0.25\n"
STEPS = [
    StartStep(0, "058875", started_at="2014-12-01T00:00:00.000000Z"),
    EndStep(0, 1, 2.9e-8),
    StartStep(0, "café", started_at="2015-09-21T00:00:00.000000Z"),
    StartStep(0, "C", started_at="2016-05-19T00:00:00.000000Z"),
    EndStep(0, 3, 0.25),
]
ROWS = [
    ["id", "date", "pval"],
    ["058875", date(2014, 12, 1), 2.9e-8],
    ["café", date(2015, 9, 21), None],
    ["C", date(2016, 5, 19), 0.25],
]
NUMBERED = [f"{n},{line}\n" for n, line in enumerate(CLEAN.splitlines()[1:], 1)]


def pad_id(book):
    book["a"]["A2"].value, book["a"]["A2"].number_format = 58875, "000000"
    book["a"]["C3"].number_format = "0.00"


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "two marks": "\ufeff\ufeff" + CLEAN,
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n")},
    "excel unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "write.csv": '"","id","date","pval"\n' + "".join(NUMBERED).replace(",\n", ",NA\n"),
    "write.table": "id,date,pval\n" + "".join(NUMBERED),
    "header spelling": CLEAN.replace("id,date,pval", " ID , Started At ,P-Value"),
    "titles": "Our tests; 2014, 2015\np-values\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "kept as text": CLEAN.replace("058875", '="058875"'),
    "short row": CLEAN.replace(",\n", "\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "json lines": "\n\n".join(
        json.dumps({k: v for k, v in zip(ROWS[0], row, strict=True) if v}, default=str)
        for row in ROWS[1:]
    ),
    "xlsx": workbook(a=ROWS),
    "xlsx with a cover": workbook(cover=[["Read me"]], a=[["Title"], [], *ROWS]),
    "xlsx with formats": workbook(pad_id, a=ROWS),
}


@pytest.mark.parametrize("name", SAVED)
def test_same_steps_as_the_clean_file(name):
    history = read(SAVED[name])
    for _ in range(2):
        assert [step._replace(row=0) for step in history.steps()] == STEPS
    assert len(history) == 3


def test_a_code_page_is_reported_and_can_be_named():
    data = "id,pval\nтест,0.5\n".encode("cp1251")
    assert "--encoding" in read(data).notes[0]
    assert starts(read(data, encoding="cp1251"))[0].key == "тест"


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("2,9E-08", 2.9e-8),
        ("5 %", 0.05),
        (".5", 0.5),
        ("1,000", 1),
        ("3×10⁻⁴", 3e-4),
        ("０.５", 0.5),
    ],
)
def test_p_value_spellings(cell, value):
    assert ends(read(f"id;pval\na;{cell}\nb;n/a\n"))[0].p_value == value


@pytest.mark.parametrize("cell", ["", " ", "NA", "NaN", "#N/A", "null"])
def test_a_missing_p_value_is_a_running_test(cell):
    history = read(f"id,pval,decision.times\na,{cell},1\n")
    assert (len(history), ends(history)) == (1, [])


def test_a_lone_column_may_have_decimal_commas():
    assert [end.p_value for end in ends(read("pval\n0,5\nNA\n1\n\n"))] == [0.5, 1]


@pytest.mark.parametrize(
    ("other", "options", "value"),
    [
        ("2,5", {}, 1.234),
        ("2.5", {}, 1234),
        ("2", {"decimal": "comma"}, 1.234),
        ("2", {"decimal": "point"}, 1234),
    ],
)
def test_the_file_or_a_flag_settles_the_decimal_mark(other, options, value):
    assert ends(read(f"id;e_value\na;1,234\nb;{other}\n", **options))[0].e_value == value


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        *((day, "00:00:00") for day in ("9/21/15", "21.09.2015", "2015/9/21", "20150921", "42268")),
        *((day, "00:00:00") for day in ("21-Sep-15", "Monday, September 21st, 2015")),
        ("9/21/2015 12:05 AM", "00:05:00"),
        ("21 Sept 2015 5:54:41 pm", "17:54:41"),
        ("2015-09-21T17:54:41+05:30", "12:24:41"),
        ("2015-09-21 17:54:41 UTC", "17:54:41"),
        ("Mon, 21 Sep 2015 17:54:41 -0200", "19:54:41"),
        ("42268.75", "18:00:00"),
        ("1442793600", "00:00:00"),
        ("1442793601000", "00:00:01"),
    ],
)
def test_date_spellings(cell, time):
    assert starts(read(f"date;pval\n{cell};1\n"))[0].started_at == f"2015-09-21T{time}.000000Z"


@pytest.mark.parametrize(
    ("later", "options", "day"),
    [
        ("9/21/15", {}, "2014-12-01"),
        ("21/9/15", {}, "2014-01-12"),
        ("2/3/15", {"date_order": "dmy"}, "2014-01-12"),
        ("15/3/2", {"date_order": "ymd"}, "2012-01-14"),
    ],
)
def test_a_much_later_row_or_a_flag_settles_the_date_order(later, options, day):
    history = read("date,pval\n" + "12/1/14,1\n" * 3000 + f"{later},1\n", **options)
    assert starts(history)[0].started_at.startswith(day)


def test_a_zone_applies_only_to_times_without_one():
    content = "date,pval\n2015-07-01 12:00,1\n2015-07-01T12:00Z,1\n"
    hours = [step.started_at[11:13] for step in starts(read(content, timezone="Europe/Paris"))]
    assert hours == ["10", "12"]
    with pytest.raises(InvalidInput, match=r"Row 2, column 'date'.*--timezone"):
        read(content)


def test_flags_map_and_skip_columns():
    content = "Ticket,Sig.,pval,batch,owner\nT-1,0.2,0.9,b,me\n"
    history = read(content, columns=("id=ticket", "pval=Sig.", "batch="))
    assert list(history.steps()) == [StartStep(2, "T-1"), EndStep(2, 1, 0.2)]
    assert "'pval', 'batch', 'owner'" in history.notes[0]


def test_a_sheet_can_be_chosen():
    data = workbook(a=ROWS, b=ROWS[:2])
    assert len(read(data, sheet="B")) == 1
    with pytest.raises(InvalidInput, match=r"'a', 'b'.*--sheet"):
        read(data)
