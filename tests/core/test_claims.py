"""Each claim, with exactly what it assumes."""

import json

import pytest

from alphaledger import Stream
from alphaledger.core.procedures import PROCEDURES, RECOMMENDED
from alphaledger.core.procedures.assumptions import ASSUMPTIONS
from tests.core.histories import each_procedure

JOINT = "valid-p-values fixed-end-times"
MFDR, DISCARDING = "mFDR valid-at-start", "valid-at-start conservative-nulls"
FDR = f"FDR {JOINT} independent no-lags-or-batches"
BATCHES = f"FDR {JOINT} planned-batches"
PROVED = {
    "saffron saffron-recycle lord alpha-investing": [MFDR, FDR],
    "saffron-steady": [MFDR, f"{FDR} fixed-weights"],
    "lond": [MFDR, f"FDR {JOINT} positive-dependence"],
    "addis lord-discard": [f"mFDR {DISCARDING}"],
    "lord-3 foster-stine spending-with-rewards": [MFDR],
    "ero": [f"{MFDR} bounded-effects"],
    "lond-reshaped lord-dependent": ["FDR valid-p-values fresh-if-sequential"],
    "e-lond e-toad": ["FDR valid-e-values fresh-if-sequential"],
    "lord-1 lord-2": [f"FDR {JOINT} independent"],
    "alpha-spending": ["FWER valid-p-values"],
    "online-fallback": [f"FWER {JOINT}"],
    "addis-spending": [f"FWER {DISCARDING}"],
    "addis-exhaustive": [f"FWER {JOINT} independent conservative-nulls"],
    "lord-fdx": [f"FDX {JOINT} independent"],
    "sup-lord": ["FDX valid-at-start"],
    "mem-lord": [f"mem-FDR {JOINT} independent fixed-weights"],
    "lord-decay": ["mem-mFDR valid-at-start", f"mem-{FDR}"],
    "batch-bh batch-storey-bh": [f"{BATCHES} independent"],
    "batch-prds": [f"{BATCHES} independent-batches positive-dependence-in-batches"],
    "batch-by": [f"{BATCHES} independent-batches"],
    "toad": [f"FDR {JOINT} positive-dependence fixed-windows"],
}


def stated(name, **settings):
    return [{claim.controls, *claim.codes} for claim in Stream(name, **settings).claims]


def as_sets(*texts):
    return [set(text.split()) for text in texts]


def test_each_procedure_claims_what_is_proved_and_no_more():
    proved = {name: as_sets(*texts) for names, texts in PROVED.items() for name in names.split()}
    assert {name: stated(name) for name in PROCEDURES} == proved
    assert len(proved) == 31


def test_claims_follow_the_settings():
    assert stated("saffron-steady", tau=0.8) == as_sets(f"mFDR {DISCARDING}")
    assert stated("addis", tau=1) == as_sets(MFDR)
    assert stated("lord-decay", lag=2) == as_sets("mem-mFDR valid-at-start")
    assert stated("mem-lord", restart={"level_below": 1e-4, "memory_below": 0.1}) == []
    assert [claim.smoothing for claim in Stream("lond", plus_one=True).claims] == [1, None]
    [sup] = Stream("sup-lord", alpha=0.1, tolerance=0.2, min_discoveries=12).claims
    assert sup.plain == (
        "The chance that false discoveries ever reach 20% of all discoveries from discovery 12 on "
        "is at most 10%."
    )
    assert Stream("lord-fdx").claims[0].bound == pytest.approx(0.1 / 1.9)


def warned(name, **settings):
    stream = Stream(name, **settings)
    notice = stream.procedure.looks_warning(stream.settings)
    assert notice is None or name in notice.message
    return notice and notice.code


def test_looks_get_a_warning_where_they_leave_no_claim_standing():
    expected = {
        "looks_need_fresh_data": "lond-reshaped lord-dependent e-lond e-toad",
        "looks_not_proved": "addis lord-discard addis-spending",
        "looks_break_guarantee": "toad online-fallback lord-1 lord-2 lord-fdx mem-lord "
        "addis-exhaustive batch-bh batch-storey-bh batch-prds batch-by",
    }
    codes = {name: code for code, names in expected.items() for name in names.split()}
    assert {name: warned(name) for name in PROCEDURES} == dict.fromkeys(PROCEDURES) | codes
    assert warned("saffron-steady", tau=0.8) == "looks_not_proved"
    assert warned("addis", tau=1) is None


def test_a_refund_of_large_p_values_needs_more_than_valid_ones():
    def enough(name, **settings):
        return PROCEDURES[name].needs_only_valid_p_values(Stream(name, **settings).settings)

    assert set(filter(enough, PROCEDURES)) == {
        *("saffron", "saffron-recycle", "saffron-steady", "lord", "lond", "alpha-investing"),
        *("lord-3", "foster-stine", "spending-with-rewards"),
    }
    assert not enough("saffron-steady", tau=0.8)
    assert enough("addis", tau=1)


def test_a_claim_in_general_says_no_more_than_one_with_numbers():
    def plain(name):
        return PROCEDURES[name].claims_for({})[0].plain

    assert "(adding the smoothing to the count)" in plain("lord-decay")
    assert "(adding 0.5 to the count)" in Stream("lord-decay").claims[0].plain
    assert "from discovery min_discoveries on" in plain("sup-lord")
    assert "from discovery" not in Stream("sup-lord", min_discoveries=1).guarantee
    assert "at most the larger of alpha and" in plain("lord-fdx")


@each_procedure
def test_a_claim_is_data_and_the_words_are_made_from_it(name):
    stream = Stream(name, alpha=0.1)
    assert stream.procedure.references
    for claim in stream.claims:
        data = json.loads(json.dumps(claim.as_dict()))
        assert tuple(claim) == (data["controls"], data["assumption"])
        assert data["bound"] == 0.1
        assert "10%" in data["plain"]
        assert data["data_dependent_ends"] == ("fixed-end-times" not in claim.codes)
        assert data["published"] or data["ours"]
        for each in data["assumptions"]:
            assert ASSUMPTIONS[each["code"]].text == each["text"]
            assert each["text"] in stream.guarantee


def test_our_own_rules_are_not_called_published():
    ours = {name for name, kind in PROCEDURES.items() if not any(c.published for c in kind.claims)}
    assert ours == {"saffron-recycle", "saffron-steady", "batch-by"}


@pytest.mark.parametrize(
    "name", ["lord-discard", "online-fallback", "toad", "e-toad", "lord-decay"]
)
def test_our_extensions_to_overlap_are_marked(name):
    assert all("The extension to" in claim.ours for claim in Stream(name).claims)


def test_a_newcomer_is_offered_five():
    assert RECOMMENDED == ("saffron-steady", "lord", "lond-reshaped", "e-lond", "alpha-spending")
    settings = Stream("lord", **PROCEDURES["lord"].suggested(0.05)).settings
    assert (settings["w0"], settings["gamma"]["kind"]) == (0.0375, "steady")
