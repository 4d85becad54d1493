"""Formulas, escapes, and workbooks that hold far more than their size."""

import random
import tracemalloc
import zipfile
from datetime import datetime

import pytest

from alphaledger import InvalidInput
from alphaledger.core.errors import TooLarge
from benchmarks.files import SWELLING, padded
from tests.history.files import p_values, raw_workbook, read, sample, starts, workbook, xml_row

LATER = '<calcPr fullCalcOnLoad="1"/>'


def formula(value):
    return f"<c><f>1-1</f><v>{value}</v></c>"


def test_a_placeholder_is_no_p_value():
    with pytest.raises(InvalidInput, match=r"Row 2, column 'p_value'.*save it first"):
        sample("uncalculated-formulas.xlsx")
    with pytest.raises(InvalidInput, match=r"column 'batch'.*save it first"):
        read(raw_workbook(xml_row("p", "batch") + xml_row("0.1", formula(0)), calculation=LATER))


@pytest.mark.parametrize(
    ("value", "calculation"), [("0.0", LATER), (0, '<calcPr calcMode="manual" calcOnSave="0"/>')]
)
def test_other_programs_placeholders(value, calculation):
    with pytest.raises(InvalidInput, match="save it first"):
        read(raw_workbook(xml_row("p") + xml_row(formula(value)), calculation=calculation))


@pytest.mark.parametrize(("value", "calculation"), [(0, ""), (0.25, LATER)])
def test_a_saved_result_is_read(value, calculation):
    rows = xml_row("p", "unread") + xml_row(formula(value), formula(0))
    assert p_values(read(raw_workbook(rows, calculation=calculation))) == [value]


def test_ids_are_unescaped_once():
    assert list(sample("ids-like-escapes.xlsx").values("id")) == ["banner_x1080_v2", "hero_x2024_b"]
    rich = "<si><r><t>a_x000D_</t></r><r><t>x005F_b</t></r><rPh><t>reading</t></rPh></si>"
    rows = xml_row("id", "p") + xml_row('<c t="s"><v>0</v></c>', "1")
    assert list(read(raw_workbook(rows, rich)).values("id")) == ["a\rx005F_b"]


def test_dates_counted_from_1904():
    def from_1904(book):
        book.epoch = datetime(1904, 1, 1)

    history = read(workbook(from_1904, a=[["date", "p"], [datetime(2024, 2, 29, 9, 30), 1]]))
    assert starts(history)[0].started_at == "2024-02-29T09:30:00.000000Z"


ONE_TEST = xml_row("p") + xml_row("1")
LONG_RUNS = f"<r><t>{'x' * 30_000}</t></r>" * 100
OTHER_SWELLING = {
    "wide characters": lambda: padded(ONE_TEST, f"<si><t>😀{'x' * 30_000}</t></si>" * 1000),
    "long runs": lambda: padded(ONE_TEST, f"<si>{LONG_RUNS}</si>"),
    "long runs in a cell": lambda: padded(xml_row(f'<c t="inlineStr"><is>{LONG_RUNS}</is></c>')),
    "a comment with tags": lambda: padded(f"<!--{('<' + 'x' * 999) * 3000}-->{ONE_TEST}"),
    "many parts": lambda: raw_workbook(ONE_TEST, others={str(n): "" for n in range(3000)}),
}


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_packing_that_has_no_bound_is_refused(method):
    with pytest.raises(InvalidInput, match="not an xlsx workbook"):
        read(raw_workbook(ONE_TEST, method=method))


@pytest.mark.slow
@pytest.mark.parametrize("name", SWELLING | OTHER_SWELLING)
def test_swelling_workbooks_are_refused_in_little_memory(name):
    data = (SWELLING | OTHER_SWELLING)[name]()
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 250 << 20
    finally:
        tracemalloc.stop()


def test_damage_anywhere_is_a_refusal_or_harmless():
    data, draw = workbook(a=[["id", "p"], ["a", 0.25]]), random.Random(1)
    for _ in range(100):
        damaged = bytearray(data)
        damaged[draw.randrange(4, len(data))] ^= 0xFF
        try:
            assert p_values(read(bytes(damaged))) == [0.25]
        except (InvalidInput, TooLarge):
            continue
