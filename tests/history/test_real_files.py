"""Files shaped like those of other tools, and others of their kinds."""

import json
import re
from datetime import datetime, timedelta

import pytest

from alphaledger import InvalidInput
from alphaledger.core.errors import TooLarge
from alphaledger.history.export import export_lines
from alphaledger.history.formats import json_tables
from alphaledger.history.remarks.terms import speaking
from alphaledger.history.replay import replay
from tests.history.files import (
    DATA,
    ends,
    p_values,
    read,
    run,
    said,
    sample,
    starts,
    story,
    workbook,
)


def discoveries(history):
    return replay(history, {}).summary.discoveries


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("r-row-names.tsv", [0.0002, 0.71, 0.03]),
        ("space-separated.txt", [0.0004, 0.52, None]),
        ("comment-footer.tsv", [0.0002, 0.31]),
        ("dot-missing.csv", [0.0002, None, 0.4]),
    ],
)
def test_ordinary_files(name, expected):
    assert p_values(sample(name)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            (DATA / "two-tables.csv").read_text(),
            r"two headers, in rows 2 \('name'.* and 8 \('name'",
        ),
        ("id,team,p\na,x,0.1\n\nSummer\nid,p\nb,0.2\n", "rows 1 .* and 5"),
        ("id,team,p\na,x,0.1\nid,pval\nb,0.2\n", "rows 1 .* and 3"),
        ("id,p\n" + "".join(f"t{n},0.5\n" for n in range(300)) + "id,p\nb,0.2\n", "1 .* and 302"),
        (workbook(a=[["id", "p"], ["a", 0.1], ["Summer"], ["p", "id"], [0.2, "b"]]), "1 .* and 4"),
        ("id,p\na,0.1\n\nid;p\nb;0.2\n", "rows 1 .* and 4"),
        ('{"a": [{"p": 0.1}], "b": {"c": [{"p": 0.2}]}}', "'a', 'b.c' could each"),
        ("a,0.01\nid,p\nb,0.2\n", "Row 1 .* looks like a test"),
    ],
)
def test_two_tables_are_refused(content, message):
    with pytest.raises(InvalidInput, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Power users,0.004\nid,p\na,0.2\n", "row 1 held several cells"),
        ("a,0.004\nid;p\nb;0.2\n", "row 1 held several cells"),
        ("id,p_value,,test,p\na,0.1,,b,0.004\n", "'p_value' alone, and not from 'p'"),
        ("name,team,score\na,x,0.004\nid,p\nb,0.2\n", "rows 1, 2 held several cells"),
        (workbook(a=[["id", "p"], ["a", 0.2], [None, None, "b", 0.004]]), "right .* in row 3"),
        (workbook(a=[["id", "p"], ["a", 0.2, None, "b", 0.004]]), "right .* in row 2"),
    ],
    ids=[
        "like a setting",
        "other delimiter",
        "side by side",
        "under other titles",
        "below and beside",
        "beside",
    ],
)
def test_what_may_be_another_table_draws_a_warning(content, warning):
    assert re.search(warning, *read(content).warnings())


def test_skipped_rows_are_named():
    history = read(
        "Our tests\nalpha,0.05\nold,x\nid,p\n# first\n#1,0.2\n#2,\n## made by x, v1, 2024\n"
    )
    assert story(history) == ["#1", 1, "#2"]
    assert "titles above the header: rows 1, 2, 3" in said(history)
    assert "comments: rows 5, 8" in said(history)
    assert "row 3 held several cells" in history.warnings()[0]


@pytest.mark.parametrize(
    "content",
    [
        '"lfc" "pvalue"\n"gene A" -1.5 0.0002\n"gene B" 0.1 0.71\n',
        "pvalue,padj\ngeneA,0.0002,0.0006\ngeneB,0.71,0.8\n",
        "lfc\tpvalue\tpadj\ngeneA\t1.9\t0.0002\t\ngeneB\t0.1\t0.71\t\n",
        "lfc\tpvalue\ngeneA\t0.3\t0.0002\ngeneB\t0.1\t0.71\n",
        "lfc,pvalue,\ngeneA,1.9,0.0002\ngeneB,0.1,0.71\n",
        workbook(a=[["lfc", "pvalue"], ["geneA", 1.9, 0.0002], ["geneB", 0.1, 0.71]]),
    ],
)
def test_a_short_header_shifts_no_column(content):
    assert p_values(history := read(content)) == [0.0002, 0.71]
    assert "one cell short" in said(history)


@pytest.mark.parametrize(
    "content",
    ["id,p\na,0.03,0.5\nb,0.2,0.6\n", "x,p\na,0,01\nb,0,1\n", "snp bp p\na 1 0.1\nb 0.2\n"],
)
def test_rows_that_do_not_fit_their_header_are_refused(content):
    with pytest.raises(InvalidInput, match="cells, where the header has"):
        read(content)


def test_a_confidence_is_questioned_and_can_be_read():
    doubted = sample("significance.csv", columns=("p_value=Significance",))
    assert "--column confidence=Significance" in doubted.warnings()[0]
    history = sample("significance.csv", columns=("confidence=Significance",))
    assert (p_values(history), history.warnings()) == ([0.997, 0.001, 0.005], [])
    assert p_values(read("c\n99.9\n0.3\n", columns=("confidence=c",))) == [0.001, 0.997]


@pytest.mark.parametrize(
    ("title", "doubt"),
    [
        ("Stat. sig.", "confidence"),
        ("Confidence level", "confidence"),
        ("1 - p", "confidence"),
        ("-log10(p)", "logarithm"),
        ("P-value (%)", "percentage"),
        ("chanceToWin", "chance to win"),
        ("Probability to beat baseline", "chance to win"),
        *((title, "adjusted") for title in ("padj", "adj.P.Val", "q-value", "FDR", "p_bonferroni")),
        *((title, None) for title in ("raw_pvalue", "p_unadjusted", "P.uncorrected")),
    ],
)
def test_columns_named_like_something_else(title, doubt):
    warnings = read(f"id;{title}\na;0.2\n", columns=(f"p_value={title}",)).warnings()
    assert [doubt in text for text in warnings] == [True] * bool(doubt)


def test_a_reading_says_which_column_meant_what():
    shown = run(f"replay {DATA / 'lag-column.csv'}").stderr
    assert "'Lag' as lag" in shown
    assert "--column lag=" in shown
    for pair in ("lag=", "=Lag", "=#1"):
        assert not sample("lag-column.csv", columns=(pair,)).has("lag")


def test_positions_are_not_times_unless_asked():
    history = sample("positions-as-times.tsv")
    assert p_values(history) == [0.0001, 0.008, 0.9, 0.7]
    assert "--column started_at=" in said(history)
    asked = sample("positions-as-times.tsv", columns=("started_at=start", "finished_at=end"))
    assert p_values(asked) == [0.9, 0.7, 0.0001, 0.008]
    with pytest.raises(InvalidInput, match=r"leave the column out, with --column started_at=\."):
        sample("positions-refused.tsv")


def test_control_rows_are_pointed_out_and_can_be_skipped():
    named = {"columns": ("p_value=percentChangePValue",)}
    assert "--skip-blank" in said(sample("control-rows.csv", **named))
    history = sample("control-rows.csv", skip_blank=True, **named)
    assert (len(history), discoveries(history)) == (2, 2)
    assert "no result: rows 2, 4" in said(history)


def test_likely_columns_are_named():
    with pytest.raises(InvalidInput, match="--column p_value=raw_pvalue"):
        sample("wide-header.csv")
    with pytest.raises(InvalidInput, match=r"likely ones are 'login_p', '1-p'\. Name"):
        read("-log10(p),1-p,login_p\n1,0.9,0.1\n")


def test_a_companys_year_needs_no_flags():
    day, later = datetime(2025, 1, 6), datetime.now() + timedelta(days=400)
    header = "Experiment ID,Experiment Name,Variant,Team,Start Date,End Date,Primary Metric,Lift"
    rows = [
        [*header.split(","), "P-Value", "Status"],
        ["E-1", "Idea", "B", "Web", day, day + timedelta(9), "sales", 0.03, 1e-5, "Shipped"],
        ["E-1", "Idea", "C", "Web", day, day + timedelta(9), "sales", -0.04, 1e-6, "Rolled back"],
        ["E-2", "Other", "B", "App", day + timedelta(1), None, "sales", None, None, "Cancelled"],
        ["E-3", "Third", "B", "App", later, None, "sales", None, None, "Running"],
    ]
    history = read(workbook(a=rows))
    assert [(t.id, t.experiment, t.status, t.verdict) for t in replay(history, {}).results()] == [
        ("E-1/B/sales", "E-1", "finished", "win"),
        ("E-1/C/sales", "E-1", "finished", "loss"),
        ("E-2/B/sales", "E-2", "abandoned", None),
        ("E-3/B/sales", "E-3", "running", None),
    ]
    assert "future in row 5" in said(history)
    with pytest.raises(InvalidInput, match="Rows 2 and 6"):
        read(workbook(a=[*rows, rows[1]]))


@pytest.mark.parametrize("end", ["Ongoing", "TBD", "0000-00-00 00:00:00"])
def test_words_for_no_end_yet(end):
    assert story(read(f"id,start,end,p\na,2024010109,{end},\n")) == ["a"]


def test_pandas_milliseconds():
    history = sample("epoch-float-ms.csv")
    assert [step.started_at[:10] for step in starts(history)] == ["2024-01-01", "2024-01-02"]
    assert ends(history)[0].finished_at.startswith("2024-01-08T00")


@pytest.mark.parametrize(
    "cell",
    [
        *("1704101400", "1704101400.0", "1704101400000.0", "1704101400000000", "1.7041014e+12"),
        *("1704101400000000000", "20240101093000", "20240101 09:30:00", "/Date(1704101400000)/"),
        *("01JAN2024:09:30:00", "01jan2024 09:30:00", "01-JAN-24 09.30.00.000000 AM"),
        *("2024-01-01-09.30.00.000000", "Jan  1 2024  9:30AM", "Mon Jan 01 09:30:00 UTC 2024"),
        *("2024-01-01 09:30:00.0000000 +00:00", "2024-01-01 01:30:00.000 -0800"),
        *("2024-01-01 09:30:00+00", "2024-01-01 09:30:00 +0000 UTC", "2024-01-01 04:30:00 EST"),
        *("2024-01-01 04:30:00.000 America/New_York", "2024-01-01T10:30+01:00[Europe/Paris]"),
        *("01/Jan/2024:09:30:00 +0000", "{ts '2024-01-01 09:30:00'}", "2024-01-01_09-30-00"),
        *("202401010930", "20240101093000000", "20240101093000.000", "1,704,101,400,000"),
        *("13923480600", "638396982000000000", '{"$date":{"$numberLong":"1704101400000"}}'),
        *("2024-01-01 10:30:00 CET", '{"$date":"2024-01-01T09:30:00Z"}'),
    ],
)
def test_times_of_warehouses_and_statistics_packages(cell):
    (step,) = starts(read(f"date\tpval\n{cell}\t1\n"))
    assert step.started_at == "2024-01-01T09:30:00.000000Z"


@pytest.mark.parametrize("cell", ["2024-01-01 09:30:00 IST", "1.70407E+12"])
def test_times_that_could_be_several(cell):
    with pytest.raises(InvalidInput, match="Row 2, column 'date'"):
        read(f"date\tpval\n{cell}\t1\n")


RECORDS = [{"id": "a", "p_value": 0.2}, {"id": "b", "p_value": None}]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"id": {"0": "a", "1": "b"}, "p_value": {"0": 0.2, "1": None}},
        {"columns": ["id", "p_value"], "index": [0, 1], "data": [["a", 0.2], ["b", None]]},
        {"status": "ok", "data": {"rows": RECORDS}},
        {"0": RECORDS[0], "1": RECORDS[1]},
        {"schema": {"fields": []}, "data": RECORDS},
        {"id": ["a", "b"], "p_value": [0.2, None]},
    ],
)
def test_json_documents(document, indent):
    assert story(read(json.dumps(document, indent=indent))) == ["a", 1, "b"]


@pytest.mark.parametrize("content", ['[{"p": 1}, {"p": 1}', '[{"p": 1}] [', '[{"p": 1}, 3]'])
def test_a_damaged_list_is_refused(content):
    with pytest.raises(InvalidInput, match="list"):
        read(content)


def test_only_a_list_may_be_large(monkeypatch):
    monkeypatch.setattr(json_tables, "MAX_DOCUMENT_CHARACTERS", 1000)
    assert len(read(json.dumps([{"p": 1, "note": "x" * 3000}] * 1000))) == 1000
    with pytest.raises(TooLarge, match="records"):
        read(json.dumps({"p": [1] * 1000}))


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_empty_streams_export(format, tmp_path):
    (file := tmp_path / f"empty.{format}").write_text("".join(export_lines([], format)))
    assert json.loads(run(f"replay {file} --format json").stdout) == []
    assert run(f"compare {file}").exit_code == 0


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Баннер на главной,Корзина,Поиск,Бесплатная доставка,Новая форма оплаты"),
        ("gbk", "首页横幅,购物车,搜索建议,免费配送,新的支付表单,注册流程"),
        ("cp949", "홈 배너,장바구니,검색 추천,무료 배송,새로운 결제 양식,가입 절차"),
        ("cp932", "ホームのバナー,買い物かご,検索の候補,送料無料,新しい支払いフォーム"),
        ("cp1252", "Größere Schrift,Café crème,Español,Prüfung,Ångström,Coração,Élève à côté"),
    ],
)
def test_code_pages_are_detected_or_named(encoding, names):
    def file(some):
        return ("name;p\n" + "".join(f"{name};0.5\n" for name in some)).encode(encoding)

    assert list(read(file(names.split(","))).values("name")) == names.split(",")
    try:
        short = read(file([name := names.split(",")[1][:2]]))
    except InvalidInput as refusal:
        told = refusal.detail
    else:
        told = f"{encoding} gives {next(short.values('name'))!r}. {said(short)}"
    assert f"{encoding} gives {name!r}" in told


ADVISED = [
    "date,p\n12/1/14,1\n",
    "id;e_value\na;1,234\n",
    "date,p\n2015-07-01 12:00,1\n2015-07-01T12:00Z,1\n",
    "id,p\na,1\na,1\n",
    "id,score\na,1\n",
    "p,metadata\n1,x\n",
    "p,status\n1,running\n",
    "id,estimate,se\na,1,1\na,2,1\n",
    "id,p,dataset,other,start\ncafé,,d,1,152000100\n".encode("cp1252"),
    workbook(a=[["p"], [1]], b=[["p"], [1]]),
]


@pytest.mark.parametrize("content", ADVISED, ids=range(len(ADVISED)))
def test_advice_is_in_the_terms_of_the_place(content):
    def advice(terms):
        with speaking(terms):
            try:
                return said(read(content))
            except InvalidInput as error:
                return error.detail

    assert " --" in advice("command")
    assert "--" not in advice("api")
    assert "“" in advice("dashboard")
    assert "--" not in advice("dashboard")
