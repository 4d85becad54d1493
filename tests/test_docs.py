"""The docs are current, their links lead somewhere, and their examples work."""

import doctest
import re
import shutil
import subprocess

import pytest

from alphaledger.server.settings import PREFIX, ServerSettings
from tests.generated_docs import PAGES, ROOT, regenerated
from tests.postgres import need
from tests.servers import Server, clean_environment

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@each_page
def test_generated_parts_are_current(page):
    assert page.read_text() == regenerated(page), "Run `make docs`."


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page_and_every_setting_is_documented():
    readme = (ROOT / "README.md").read_text()
    pages = ("operations", "access", "webhooks")
    operations = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []
    assert [
        name for name in ServerSettings.model_fields if PREFIX + name.upper() not in operations
    ] == []


@pytest.mark.parametrize("page", ["docs/conflicts.md"])
def test_python_examples(page):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page, page, 0
    )
    failed, attempted = doctest.DocTestRunner().run(session)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("README.md", [*blocks("README.md", "text"), '"verdict":"win"']),
        ("docs/reports.md", ["Report on past", "Methods. We corrected", "Report on history"]),
        ("docs/api.md", ['"key":"b"']),
        ("docs/experiments.md", ['"decision":"ship"', '"status":"ended"']),
        ("docs/results.md", ['"verdict":"win"', '"verdict":"loss"', '"exact":true']),
        ("docs/access.md", ["growth", "checkout"]),
        ("docs/audit.md", ["is event 2: started", "OK. Stream shared"]),
        ("docs/operations.md", ["Backed up to monday.db"]),
    ],
)
def test_shell_examples(page, expected, tmp_path):
    need(shutil.which("curl"), "curl")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = "".join(b for b in blocks(page, "sh") if not re.search("make |docker ", b))
    with Server(f"sqlite:///{tmp_path}/alphaledger.db") as server:
        result = subprocess.run(
            ["bash", "-e", "-c", script.replace("localhost:8000", f"localhost:{server.port}")],
            cwd=tmp_path,
            env=clean_environment(ALPHALEDGER_URL=server.url),
            capture_output=True,
            text=True,
        )
    assert result.returncode == 0, result.stderr
    assert "urn:alphaledger:problem" not in result.stdout
    assert [text for text in expected if text not in result.stdout] == []
