"""The sentences of the warnings that a test or an experiment keeps by their codes."""

from collections.abc import Mapping

from alphaledger.core.notices import Notice

_SENTENCES = {
    "split_changed": (
        "The split changed: the treatment had {before:.1%} of the earlier units and {after:.1%} of "
        "later ones. The arms then mix periods unequally, which can make a false discovery. Use "
        "only a period with one split, in a new test."
    ),
    "split_ignored": (
        "The treatment has {actual:.1%} of the units where {expected:.1%} was declared, and the "
        "result was let in with ignore_split. If units were lost from one arm, it is biased."
    ),
    "split_failed": (
        "It has {actual:.1%} of its and the control's units, where {expected:.1%} was expected, so "
        "these totals were kept from its test. Find where units are lost. While the variant is "
        "open, ignore_split: true lets such totals in."
    ),
    "successes_fell": (
        "An arm's successes fell from {before:,} to {after:,} since the look before. Check that "
        "these are the totals since the test began, and not the latest period's."
    ),
    "no_variance": (
        "Every unit in one arm has the same value, so the test rests on the other arm's variance "
        "alone. Check the metric, and send counts if it is a yes or a no."
    ),
    "skewed_metric": (
        "If this metric is skewed or mostly zero, as revenue is, few units carry its mean, and the "
        "p-value may be several times too small. Cap extreme values, and split the units evenly."
    ),
    "stopped_before_end": (
        "No units came in the last 36 hours before the planned end. If the test was paused or "
        "shipped because of its results, its p-value is too small: withdraw it."
    ),
    "earlier_rule": (
        "This result was judged by Welch's standard error alone, which makes false discoveries "
        "when the arms are unequal and the values skewed. If they are, correct the test with the "
        "same totals, to have it judged by today's rule."
    ),
    "missing_row": "The look had no row for it, so it was skipped.",
    "too_little_data": "There is too little data as yet, so it was skipped.",
}


def worded(doubts: Mapping[str, Mapping[str, float]], about: str = "") -> list[Notice]:
    """`about` names the variant or metric that the doubts concern."""
    return [
        Notice(code, f"{about}: " * bool(about) + _SENTENCES[code].format_map(figures))
        for code, figures in doubts.items()
    ]
