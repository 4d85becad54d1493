"""Runs a page's examples, and checks that they print what the page shows."""

import doctest
import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
_SHOWN_ID = "3f9c2a71b0de"  # What the pages put for the random start of a test's id.


def follow(page, url, cli):
    text = (ROOT / "docs" / page).read_text().replace("http://127.0.0.1:8000", url)
    blocks = re.findall(r"```(pycon|console)\n(.*?)```", text, re.DOTALL)
    assert blocks
    names, real_id = {}, _SHOWN_ID
    for kind, block in blocks:
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(session, clear_globs=False).failed
            names = session.globs
        joined = block.replace("\\\n", "")
        for command, shown in re.findall(r"^\$ alphaledger (.*)\n((?:[^$].*\n)*)", joined, re.M):
            printed = cli(*shlex.split(command.replace(_SHOWN_ID, real_id)))
            real_id = next(iter(re.findall(r"\b([0-9a-f]{12})-\d+\s", printed)), real_id)
            shown = shown.replace(_SHOWN_ID, real_id)
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
