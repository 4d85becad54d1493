"""What cannot be read is refused, with its place and a remedy."""

import io
import random
import zipfile
from contextlib import suppress

import pytest

from alphaledger import AlphaledgerError, InvalidInput
from alphaledger.core.errors import TooLarge
from alphaledger.history.reading import read_history
from tests.history.files import any_text, read, workbook

DEEP = '{"a":' * 9 + "1" + "}" * 9
SIGNS = '0123456789/-.:,; "eTZ+%{}²٣\n\0'
BAD = [
    ("id,pval\na,0.5\nb,<0.001\n", "Row 3, column 'pval'.*bound.*exact value"),
    ("Title\n\nid,pval\na,1.5\n", "Row 4, column 'pval'.*at most 1"),
    *((f"id,pval\na,{cell}\n", "Row 2, column 'pval'") for cell in ("inf", "0_1", "-.1", "#REF!")),
    ("id,pval\na,0,05\n", "Row 2 has 3 cells"),
    ("id,pval\na,0.5\nSource: us\n", "Row 3 has one cell"),
    ("id,pval\na,0.5\nTotal,0.5\n", "Row 3.*summary"),
    ('id,pval\na,0.5\n"b,0.5\nc,0.5\n', "Row 3 opens a quote"),
    ('id,pval\n"a,0.5\nb,0.5\n"c,0.5\n', "Row 2 opens a quote"),
    ("pval\n0.5\n\n0.5\n", "Row 3.*Write NA"),
    ("id;e_value\na;1,234\n", "Row 2, column 'e_value'.*--decimal"),
    ("pval,lags\n0.5,1.5\n", "Row 2, column 'lags'.*whole number"),
    ("date,pval\n1/1/14,1\n12/1/14,1\n", "Row 3, column 'date'.*--date-order"),
    ("date,pval\n9/21/15,1\n21/9/15,1\n", "Row 3, column 'date'.*one order"),
    ("date,pval\n2015-02-30,1\n", "Row 2, column 'date'.*not a date"),
    ("date,pval\n2015-02-03,1\n,1\n", "Row 3, column 'date'.*blank"),
    ("date,finished_at,pval\n2015-02-03,2015-02-02,1\n", "Row 2.*ends before it starts"),
    ("date,finished_at,pval\n2015-02-03,,1\n", "Row 2, column 'finished_at'.*when"),
    ("finished_at,pval\n2015-02-03,1\n", "need start times"),
    ("pval,decision.times\n1,1\n1,1\n", "Row 3, column 'decision.times'.*2 or more"),
    ("pval,status\n0.01,running\n", "Row 2, column 'status'"),
    ("pval,batch,batch_closed_after\n1,a,1\n1,a,1\n", "Row 3, column 'batch_closed_after'"),
    ("id,team,pval\na,x,1\na,y,1\nb,x,1\na,x,1\n", "Rows 2 and 5"),
    ("id,score\na,1\n", "'id', 'score'.*--column p_value="),
    ("pval,p_value\n1,1\n", "could each be p_value"),
    ("", "empty"),
    ("id,pval\n", "no tests"),
    (f"id,pval\n{'a' * 201},1\n", "Row 2, column 'id'.*200"),
    ("id,pval\na\0,1\n", "Line 2 holds a NUL"),
    ("id,pval\néé,1\n".encode() + b"\xe9,1\n", "Line 3 is not UTF-8"),
    ('{"id": "\\ud800", "pval": 1}', "Row 1, column 'id'.*surrogate"),
    ('{"pval": true}', "Row 1, column 'pval'"),
    ('{"pval": 1}\n{"pval": ', "Row 2 is not a JSON object"),
    ('{"pval": ' + "[" * 50_000, "Row 1 is not a JSON object"),
    (f'{{"pval": 1, "metadata": {DEEP}}}', "8 levels"),
    (f'{{"pval": 1, "metadata": {{"a": "{"x" * 8192}"}}}}', "8,192"),
    (b"\xd0\xcf\x11\xe0....", "old xls"),
    (workbook(a=[["pval"], [1]])[:-30], "damaged"),
    (workbook(a=[["id", "pval"], ["a", "=1/20"]]), "Row 2, column 'pval'.*formula"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_files(content, message):
    with pytest.raises(InvalidInput, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        *({"encoding": name} for name in ("klingon", "zlib", "a\0", "undefined")),
        *({"timezone": name} for name in ("Mars/Olympus", "../x", "Europe")),
        *({"columns": (pair,)} for pair in ("pval", "pvalu=x", "id=absent")),
        {"format": "ods"},
        {"format": "xlsx"},
        {"date_order": "myd"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InvalidInput):
        read("pval\n1\n", **options)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "big").open("w+b") as file:
        file.truncate(200 * 1024 * 1024 + 1)
        with pytest.raises(TooLarge, match="200 MiB"):
            read_history(file)


@pytest.mark.slow
def test_rows_are_counted_before_any_is_parsed():
    with pytest.raises(TooLarge, match="2,000,000 rows"):
        read("pval\n" + "x\n" * 2_000_001)


@pytest.mark.parametrize(
    "content",
    ["id,pval\n" + "a" * 200_000, "id,pval\n" + '"\n",' * 50_000, '{"id": "' + "a" * 200_000],
    ids=["line", "quoted lines", "json"],
)
def test_huge_rows(content):
    with pytest.raises(TooLarge, match="longer than"):
        read(content)


@pytest.mark.parametrize(("megabytes", "message"), [(40, "unpacks to"), (6, "row of several MiB")])
def test_zip_bombs(megabytes, message):
    file = io.BytesIO(workbook(a=[["pval"], [1]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b"<c/>" * (megabytes << 18))
    with pytest.raises(TooLarge, match=message):
        read(file.getvalue())


@pytest.mark.parametrize(
    "column", ["id", "date", "lag", "e_value", "metadata", "deadline", "decision_time"]
)
def test_no_cell_causes_a_crash(column):
    rng = random.Random(column)
    for _ in range(22):
        signs = "".join(rng.choices(SIGNS, k=rng.randint(0, rng.choice([4, 24]))))
        for cell in (signs, any_text(rng, 8)):
            with suppress(AlphaledgerError):
                assert list(read(f"pval;{column}\n0.5;{cell}\n").steps())
