"""Small files for the tests."""

import io
import shlex
import zipfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import openpyxl
from typer import testing

from alphaledger.cli.files import app
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.history.reading import ReadOptions, read_history

DATA = Path(__file__).parent / "data"
# Building every command anew takes longer than running one.
_commands = cache(testing._get_command)


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_history(io.BytesIO(data), ReadOptions(**options))


def starts(history):
    return [step for step in history.steps() if isinstance(step, StartStep)]


def ends(history):
    return [step for step in history.steps() if isinstance(step, EndStep)]


def story(history):
    """The order of events: a key for each start, and a number for each end."""
    return [s.key if isinstance(s, StartStep) else s.number for s in history.steps()]


def workbook(edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def sample(name, **options):
    return read((DATA / name).read_bytes(), **options)


def said(history, procedure="saffron"):
    """All that a reading tells its user."""
    return "\n".join([*history.understood, *history.notes, *history.warnings(procedure)])


def p_values(history):
    return list(history.values("p_value"))


def run(line, content=None):
    """A command that needs no server."""
    with patch.object(testing, "_get_command", _commands):
        return testing.CliRunner().invoke(app, shlex.split(line), content, catch_exceptions=False)


def any_text(rng, longest):
    """Text of every kind that UTF-8 can hold, but for NUL."""
    blocks = [(1, 0x20), (0x20, 0x7F), (0x20, 0x7F), (0x7F, 0x370), (0x2000, 0x2070)]
    blocks += [(0x370, 0xD800), (0xFE00, 0x10000), (0xE000, 0x110000)]
    return "".join(chr(rng.randrange(*rng.choice(blocks))) for _ in range(rng.randint(0, longest)))


def raw_workbook(rows, strings="", calculation="", others=(), method=zipfile.ZIP_DEFLATED):
    """A workbook with this XML for its rows and its shared strings, and any other parts."""
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def links(**targets):
        each = (
            f'<Relationship Id="{k}" Type="{kind}/{k}" Target="{t}"/>' for k, t in targets.items()
        )
        return f"<Relationships>{''.join(each)}</Relationships>"

    sheets = '<sheets><sheet name="a" r:id="worksheet"/></sheets>'
    parts = {
        "_rels/.rels": links(officeDocument="xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}">{sheets}{calculation}</workbook>',
        "xl/_rels/workbook.xml.rels": links(worksheet="worksheets/a.xml", sharedStrings="text.xml"),
        "xl/worksheets/a.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        "xl/text.xml": f"<sst>{strings}</sst>",
        **dict(others),
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return file.getvalue()


def xml_row(*cells):
    """Text is written inline, unless it is a cell's XML already."""
    inline = '<c t="inlineStr"><is><t>{}</t></is></c>'
    return f"<row>{''.join(c if c.startswith('<') else inline.format(c) for c in cells)}</row>"
