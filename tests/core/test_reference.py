from tests.reference import CASES, close_to, each_case, levels


def test_all_cases_are_present():
    assert len(CASES) == 59


@each_case
def test_levels(case):
    found = levels(case["stream"], case["tests"])
    assert found == close_to(case["alpha_t"])
    assert len(found) + 1 == case.get("refused_from", len(case["tests"]) + 1)
