"""States saved in format 1, with what the code that saved them went on to compute."""

import json
from pathlib import Path

import pytest

from alphaledger import Stream
from tests.reference import end

LINES = (Path(__file__).parents[1] / "data" / "state-format-1.jsonl").read_text().splitlines()
SAVED = {saved["settings"]["procedure"]: saved for saved in map(json.loads, LINES)}


@pytest.mark.parametrize("name", SAVED)
def test_it_opens_and_carries_on(name):
    def finish(index, p_value):
        end(stream, index, 1 / p_value if name == "e-lond" else p_value)

    stream = Stream.restore(SAVED[name]["settings"], SAVED[name]["state"])
    for index in SAVED[name]["running"]:
        finish(index, 1e-9)
    for p_value, expected in zip((0.1, 1e-9, 0.9), SAVED[name]["then"], strict=True):
        test = stream.start(**{"effect_size": 2} if name == "ero" else {})
        found = [test.alpha_t, test.wealth, test.fdp_estimate]
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-16)
        finish(test.index, p_value)
