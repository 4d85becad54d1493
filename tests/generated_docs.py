"""The parts of the docs that come from the code. `make docs` rewrites them."""

import inspect
import re
from pathlib import Path

import typer

from alphaledger.api.app import create_api
from alphaledger.api.guard import OpenPolicy
from alphaledger.cli.main import app
from alphaledger.core import errors
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Derived
from alphaledger.core.settings import SETTINGS, START_FIELDS, defaults_of
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def routes():
    paths = create_api(Ledger(Database("never-opened.db")), OpenPolicy()).openapi()["paths"]
    rows = [
        (f"`{method.upper()} {path}`", operation["description"].split("\n\n")[0])
        for path, operations in paths.items()
        for method, operation in operations.items()
    ]
    return table(("Route", "What it does"), rows)


def problems():
    kinds = sorted(errors.kinds().values(), key=lambda kind: (kind.status, kind.code))
    return table(("Status", "Code", "Meaning"), [(k.status, f"`{k.code}`", k.title) for k in kinds])


def settings():
    rows = [
        (
            f"`{option.name}.{part.name}`" if option.parts else f"`{part.name}`",
            part.meaning,
            part.allowed,
        )
        for option in SETTINGS.values()
        for part in option.parts or [option]
    ]
    rows += [(f"`{o.name}`, on a start", o.meaning, o.allowed) for o in START_FIELDS.values()]
    return table(("Name", "Meaning", "Allowed"), rows)


def with_defaults(defaults, missing):
    def shown(default):
        text = default.text if isinstance(default, Derived) else str(default).lower()
        return missing if default is None else text

    return ", ".join(f"`{option.name}` ({shown(default)})" for option, default in defaults.items())


def procedures():
    sections = []
    for name, kind in PROCEDURES.items():
        formula = inspect.cleandoc(kind.__doc__)
        facts = [f"Settings: {with_defaults(defaults_of(kind), 'none')}."]
        if kind.start_fields:
            facts.append(f"On a start: {with_defaults(kind.start_fields, 'required')}.")
        facts += [f"{rate} is at most {kind.promised({})} if {when}." for rate, when in kind.claims]
        facts += filter(None, [kind.caveat({}), f"Source: {kind.source}."])
        summary = kind.summary + " One test at a time." * kind.one_at_a_time
        listed = "".join(f"- {fact}\n" for fact in facts)
        sections.append(f"## `{name}`\n\n{summary}\n\n```text\n{formula}\n```\n\n{listed}")
    return "\n".join(sections)


def arguments(command):
    for parameter in command.params:
        is_flag = parameter.opts[0].startswith("-")
        names = ", ".join(f"`{name if is_flag else name.upper()}`" for name in parameter.opts)
        notes = [parameter.help or ""]
        if parameter.default not in (None, False, "", (), []):
            notes.append(f"Default: `{parameter.default}`.")
        if parameter.envvar:
            notes.append(f"Variable: `{parameter.envvar}`.")
        yield parameter.name, (names, " ".join(notes))


def leaves(command, path):
    if not hasattr(command, "commands"):
        yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from leaves(inner, f"{path} {name}")


def commands():
    """Flags that many commands share are listed once, at the end."""
    groups = {
        "settings": "Stream settings",
        "options": "Reading a file",
        "url": "Reaching a server",
    }
    groups["token"] = groups["url"]
    shared, sections = {title: {} for title in groups.values()}, []
    for path, command in leaves(typer.main.get_command(app), "alphaledger"):
        own, links = [], {}
        for name, row in arguments(command):
            if title := groups.get(name.partition("_")[0]):
                shared[title].setdefault(row[0], row)
                links[f"[{title.lower()}](#{title.lower().replace(' ', '-')})"] = None
            else:
                own.append(row)
        text = inspect.cleandoc(command.help)
        text += f" It takes the flags for {', '.join(links)}." if links else ""
        sections.append((path, f"{text}\n\n", own))
    sections += [(title, "", rows.values()) for title, rows in shared.items()]
    header = ("Argument", "Meaning")
    return "\n".join(f"## {title}\n\n{text}{table(header, rows)}" for title, text, rows in sections)


def regenerated(page):
    parts = {part.__name__: part for part in (routes, problems, settings, procedures, commands)}
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}\n{parts[match[2]]()}\n{match[3]}",
        page.read_text(),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page))
