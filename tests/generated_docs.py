"""The parts of the docs that come from the code. `make docs` rewrites them."""

import inspect
import re
from pathlib import Path

import typer

from alphaledger.api.app import create_api
from alphaledger.cli.flags import READING, SERVER, TUNING
from alphaledger.cli.main import app
from alphaledger.core import errors
from alphaledger.core.procedures import PROCEDURES, RECOMMENDED
from alphaledger.core.procedures.assumptions import ASSUMPTIONS
from alphaledger.core.procedures.base import Derived
from alphaledger.core.procedures.claims import FREE_ENDS
from alphaledger.core.settings import SETTINGS, START_FIELDS, defaults_of
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.service.web.guard import OpenPolicy

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def routes():
    paths = create_api(Ledger(Database("never-opened.db")), OpenPolicy(), None, None).openapi()[
        "paths"
    ]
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
    def line(name, option):
        bounds = {">": option.gt, "≥": option.ge, "<": option.lt, "≤": option.le}
        limits = [f"{sign}{bound:,.10g}" for sign, bound in bounds.items() if bound is not None]
        allowed = ", ".join(limits or option.choices)
        return f"- {name}{f' ({allowed})' if allowed else ''}: {option.meaning}\n"

    lines = [
        line(f"`{option.name}.{part.name}`" if option.parts else f"`{part.name}`", part)
        for option in SETTINGS.values()
        for part in option.parts or [option]
    ]
    return "".join([*lines, *(line(f"`{o.name}`, on a start", o) for o in START_FIELDS.values())])


def with_defaults(defaults, missing):
    def shown(default):
        if isinstance(default, Derived):
            return default.text
        return f"{default:g}" if isinstance(default, float) else str(default).lower()

    return ", ".join(
        f"`{option.name}` ({missing if default is None else shown(default)})"
        for option, default in defaults.items()
    )


def families():
    """The procedures under each heading. Each is in the first that fits it."""
    found = {"Recommended procedures": [PROCEDURES[name] for name in RECOMMENDED]}
    others = [kind for kind in PROCEDURES.values() if not kind.recommended]
    for title, fits in (
        ("Others that allow conflicts", lambda kind: kind.takes_lags),
        ("Procedures that decide later", lambda kind: kind.decides_later),
        ("Procedures that take one test at a time", lambda kind: kind.one_at_a_time),
    ):
        found[title] = sorted(filter(fits, others), key=lambda kind: kind.name)
    assert sum(map(len, found.values())) == len(PROCEDURES)
    return found


def overview():
    def linked(kind):
        return f"[`{kind.name}`](#{kind.name})"

    (_, recommended), *others = families().items()
    rows = [
        (linked(kind), kind.recommended_for, ", ".join(claim.controls for claim in kind.claims))
        for kind in recommended
    ]
    lists = (f"- {title}: {', '.join(map(linked, kinds))}.\n" for title, kinds in others)
    return table(("Recommended", "For", "Controls"), rows) + "\n" + "".join(lists)


def assumptions():
    return table(
        ("Code", "It says that"), [(f"`{code}`", text) for code, text in ASSUMPTIONS.values()]
    )


def procedure(kind):
    """Settings that most procedures share are left to the text above, as is `FREE_ENDS`."""
    usual = {"alpha": 0.05, "max_level": 1, "lag": 0, "overlapping_batches": False}
    own = {o: d for o, d in defaults_of(kind).items() if (o.name, d) not in usual.items()}
    facts = [f"Settings: {with_defaults(own, 'none')}."]
    if kind.start_fields:
        facts.append(f"On a start: {with_defaults(kind.start_fields, 'required')}.")
    for claim in kind.claims:
        needs = ", ".join(f"`{each.code}`" for each in claim.assumptions)
        bound = "" if kind.promised({}) == "alpha" else f", at most {kind.promised({})},"
        facts.append(f"**{claim.controls}**{bound} needs {needs}.")
    ours = {claim.ours.replace(FREE_ENDS, "").strip() for claim in kind.claims}
    if "alphaledger's" not in kind.source:  # Otherwise the source says what is ours.
        facts += sorted(filter(None, ours))
    cited = ", ".join(f"[{citations().index(each) + 1}]" for each in sorted(kind.references))
    facts += filter(None, [kind.caveat({}), f"Source: {kind.source} {cited}."])
    listed = "".join(f"{fact}\n" for fact in facts)
    formula = inspect.cleandoc(kind.__doc__)
    return f"### `{kind.name}`\n\n{kind.summary}\n\n```text\n{formula}\n```\n\n{listed}"


def procedures():
    return "\n".join(
        f"## {title}\n\n" + "\n".join(map(procedure, kinds)) for title, kinds in families().items()
    )


def citations():
    return sorted({each for kind in PROCEDURES.values() for each in kind.references})


def sources():
    return "".join(f"{number}. {each}\n" for number, each in enumerate(citations(), 1))


def arguments(command):
    for parameter in command.params:
        is_flag = parameter.opts[0].startswith("-")
        names = ", ".join(f"`{name if is_flag else name.upper()}`" for name in parameter.opts)
        notes = [parameter.help or ""]
        if parameter.default not in (None, False, "", (), []):
            notes.append(f"Default: `{parameter.default}`.")
        if parameter.envvar:
            notes.append(f"Variable: `{parameter.envvar}`.")
        yield parameter, (names, " ".join(notes))


def leaves(command, path):
    if not hasattr(command, "commands"):
        yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from leaves(inner, f"{path} {name}")


def commands():
    """Flags that many commands share are listed once, at the end."""
    shared, sections = {title: {} for title in (TUNING, READING, SERVER)}, []
    for path, command in leaves(typer.main.get_command(app), "alphaledger"):
        own, links = [], {}
        for parameter, row in arguments(command):
            if (title := parameter.rich_help_panel) in shared:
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
    parts |= {part.__name__: part for part in (overview, assumptions, sources)}
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}\n{parts[match[2]]()}\n{match[3]}",
        page.read_text(),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page))
