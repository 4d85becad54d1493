"""Small files for the tests."""

import io

import openpyxl

from alphaledger.core.steps import EndStep, StartStep
from alphaledger.history.reading import ReadOptions, read_history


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
