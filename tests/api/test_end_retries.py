"""An end that is sent again: which are retries, and what the others are told."""

import pytest

from tests.api.calls import create, end, ok, post, problem, start, summary


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def refusal(api, test, **result):
    return problem(post(api, test, "finish", **result), 409, "already-ended")["detail"]


def test_only_the_first_and_the_present_result_are_retries(api):
    create(api)
    test = end(api, start(api), 0.1)
    for p_value in (0.2, 0.3):
        ok(post(api, test, "correct", reason="Mistyped", p_value=p_value))
    assert [end(api, test, p_value)["p_value"] for p_value in (0.1, 0.3)] == [0.3, 0.3]
    assert "finished with 0.3." in refusal(api, test, p_value=0.2)


def test_a_refusal_says_how_the_test_ended_as_its_caller_gave_it(api):
    create(api, wins_only=True)
    halved = ok(post(api, start(api), "finish", p_value=0.4, estimate=1))
    assert "finished with 0.4." in refusal(api, halved, p_value=0.2, estimate=1)
    assert "was abandoned" in refusal(api, end(api, start(api), None), p_value=0.2, estimate=1)


def test_the_wrong_kind_of_evidence_is_told_so_even_once_the_test_has_ended(api):
    create(api)
    problem(post(api, end(api, start(api), 0.1), "finish", e_value=3), 422)


def test_a_retry_counts_no_loss_again(api):
    create(api)
    for test in (start(api), start(api)):
        for _ in range(2):
            ok(post(api, test, "finish", estimate=-9, standard_error=1))
    assert summary(api)["counts"]["losses"] == 2
