"""An order that follows the results is noticed, and an honest one is left alone."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control, norm

from alphaledger import InvalidInput
from tests.history.files import DATA, read, run, sample

DRAW = np.random.default_rng(5)
Z = DRAW.normal(size=120) + 2.5 * (DRAW.random(120) < 0.3)
P = 2 * norm.sf(abs(Z))


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return read("\n".join(",".join(map(str, row)) for row in (columns, *rows)))


@pytest.mark.parametrize("command", ["replay", "compare"])
def test_the_warning_takes_the_place_of_the_guarantee(command):
    shown = run(f"{command} {DATA / 'sorted-by-p.csv'}").stdout
    assert "Warning: The tests are sorted by p-value" in shown
    assert "mFDR" not in shown


def test_an_import_must_be_told_to_accept_it():
    with pytest.raises(InvalidInput, match=r"sorted.*--accept-sorted"):
        sample("sorted-by-p.csv").check_order("saffron")
    accepted = sample("sorted-by-p.csv", accept_sorted=True)
    accepted.check_order("saffron")
    assert "sorted" in accepted.warnings("saffron")[0]


NULLS = np.random.default_rng(3).random(300)
BY_SIZE, BY_Z = np.argsort(P), np.argsort(-Z)
SORTED = {
    "rising": {"p": P[BY_SIZE]},
    "falling": {"p": P[BY_SIZE][::-1]},
    "rounded": {"p": P[BY_SIZE].round(1)},
    "eight": {"p": np.sort(P[:8])},
    "with some added later": {"p": [*np.sort(P[:100]), *P[100:]]},
    "in blocks": {"p": np.sort(P.reshape(4, 30)).ravel()},
    "in threes": {"p": np.sort(DRAW.random((100, 3))).ravel()},
    "in falling fives": {"p": np.sort(P.reshape(24, 5))[:, ::-1].ravel()},
    "as text": {"p": sorted(f"{p:.3g}" for p in P)},
    "by adjusted p-value": {"p": NULLS[np.argsort(false_discovery_control(NULLS), kind="stable")]},
    "by rounded p-value": {"p": P[np.argsort(-P.round(1), kind="stable")]},
    "wins, then the rest, then losses": {
        "p": P[np.argsort(np.sign(Z) * (P < 0.05), kind="stable")]
    },
    "in each experiment": {
        "experiment": np.arange(120) // 3,
        "variant": np.arange(120) % 3,
        "p": np.sort(P.reshape(40, 3)).ravel(),
    },
    "on one date": {"date": ["2024-01-01"] * 120, "p": P[BY_SIZE]},
    "significant first": {"p": P[np.argsort(P > 0.05, kind="stable")]},
    "by lift": {"lift": Z[BY_Z], "p": P[BY_Z]},
    "e-values": {"e_value": 1 / P[BY_SIZE]},
    "summaries": {"estimate": Z[BY_SIZE] * (se := DRAW.uniform(1, 9, 120)), "se": se},
}


@pytest.mark.parametrize("name", SORTED)
def test_sorted_files(name):
    assert "sorted" in table(**SORTED[name]).sorted_warning("lond")


def test_start_times_undo_the_sorting():
    days = np.datetime64("2024-01-01") + BY_SIZE
    assert table(date=days, p=P[BY_SIZE]).sorted_warning("saffron") is None


def test_the_order_within_a_batch_is_nothing_to_a_batch_procedure():
    within = table(batch=np.arange(120) // 12, p=np.sort(P.reshape(10, 12)).ravel())
    assert within.sorted_warning("saffron")
    assert within.sorted_warning("batch-bh") is None
    assert table(batch=np.arange(120) // 12, p=P[BY_SIZE]).sorted_warning("batch-bh")


@pytest.mark.parametrize("size", [5, 12, 40, 300])
def test_honest_files_and_trends_raise_no_alarm(size):
    draw, fading = np.random.default_rng(size), np.linspace(1, 0, size)
    for effect in (0, 5 * fading, 5 * fading[::-1], 6 * (fading > 0.7)) * 8:
        z = draw.normal(size=size) + effect
        history = table(team=np.arange(size) // 4, lift=z, p=(2 * norm.sf(abs(z))).round(4))
        assert history.sorted_warning("saffron") is None


def test_metrics_on_different_scales_raise_no_alarm():
    metric, experiment = np.arange(120) % 4, np.arange(120) // 4
    history = table(experiment=experiment, metric=metric, effect=Z * 1e4**metric, p=P)
    assert history.sorted_warning("saffron") is None


def test_a_file_of_winners_alone_is_questioned():
    assert "only the significant" in table(p=P[P <= 0.05]).warnings()[0]
