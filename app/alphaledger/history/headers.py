"""Our columns, and the headers that people give them."""

import re
import unicodedata
from collections.abc import Container
from functools import lru_cache
from typing import NamedTuple

from alphaledger.core import fields
from alphaledger.core.settings import START_FIELDS

DESCRIPTION = {option.name: option for option in fields.DESCRIPTION}
LABELS = tuple(option.name for option in fields.LABELS)
PLANS = ("planned_n", "planned_end_n", "planned_end_at")  # Any of these makes a test take looks.

# Each column's other names, in tiers that bars divide, from the surest to the loosest. The first
# tier counts the same as our own name. A later tier is used only if no earlier one fits a title.
_OF_ANY_FILE = {
    "id": "| key test_id | experiment_id",
    "p_value": "pval | p p_values pvals",
    "e_value": "| e_values",
    "confidence": "",
    "started_at": "| start started start_date start_time | date | date_started launch_date",
    "finished_at": "| end ended ended_at end_date end_time finished finish_date finish_time "
    "| date_ended stop_date stopped_at",
    "decision_time": "decision.times",
    "lag": "lags",
    "name": "| test_name experiment_name",
    **dict.fromkeys(("batch", "batch_closed_after", "team", "status", "reason"), ""),
    **dict.fromkeys(("deadline", "metadata", *START_FIELDS), ""),
    "weight": "| test_weight metric_weight hypothesis_weight alpha_weight",
}
_TOTALS = {
    "n": "n | users visitors units sample_size unique_visitors participants subjects "
    "unique_users user_count num_users n_users total_users num_visitors total_visitors nobs "
    "n_obs observations "
    "| size sample samples exposures exposed sessions impressions trials count total",
    "successes": "successes | success conversions converted converters unique_conversions "
    "conversion_count num_conversions n_conversions total_conversions num_successes n_successes "
    "converted_users converting_users users_converted converted_visitors visitors_converted "
    "| conv clicks events event x purchases orders signups responders buyers purchasers",
    "mean": "mean | avg average mean_value avg_value",
    "variance": "variance | var sample_variance",
    "sd": "sd | std stdev std_dev standard_deviation",
}
_ARM_WORDS = {
    "control": "control ctrl ctl baseline base original a c control_group control_arm group_a "
    "variant_a variation_a",
    "treatment": "treatment treat treated trt variant variation test experiment exp b t e "
    "experimental challenger intervention treatment_group treatment_arm test_group group_b "
    "variant_b variation_b",
}
# Words for a total that do not say what was counted.
_GENERIC = "n units size sample samples samplesize count total success successes x event events"


def _of_arm(words: str, names: str) -> str:
    """Such as control_users and users_control."""
    tiers = (tier.split() for tier in names.split("|"))
    return "|".join(
        " ".join(f"{word}_{name} {name}_{word}" for word in words.split() for name in tier)
        for tier in tiers
    )


# These describe a test or its result. A file with p-values gives the same levels without them.
_DESCRIPTIVE = {
    "experiment": "| experiment_id experiment_key exp_id exp | exp_name flag_key feature_flag",
    "variant": "variation | variant_name variation_name arm | variant_id variation_id variant_key "
    "variation_key | treatment treatment_name group test_group recipe branch",
    "metric": "| metric_name primary_metric goal_metric success_metric kpi "
    "| goal metric_id metric_key",
    "alternative": "| alternative_hypothesis",
    "better": "| better_if desired_direction",
    "estimate": "| effect_estimate point_estimate treatment_effect effect ate "
    "| difference diff delta mean_diff abs_diff absolute_change absolute_uplift "
    "mean_difference absolute_difference absolute_effect absolute_lift abs_lift "
    "| lift uplift relative_lift rel_lift relative_uplift percent_change pct_change lift_pct "
    "lift_percent observed_lift estimated_lift percent_lift pct_lift improvement "
    "relative_improvement relative_change relative_difference rel_diff relative_effect "
    "rel_effect_size | coefficient coef beta log2_fold_change log_fc change",
    "standard_error": "| se std_error std_err standard_err | estimate_se effect_se diff_se "
    "se_diff lift_se se_lift lift_std_error lift_standard_error lfc_se sem "
    "estimate_std_error effect_std_error effect_standard_error delta_se se_delta uplift_se "
    "se_estimate se_effect se_beta beta_se ate_se",
    **{
        f"{arm}_{total}": _of_arm(words, names)
        for arm, words in _ARM_WORDS.items()
        for total, names in _TOTALS.items()
    },
    **_TOTALS,
    "planned_n": "| planned_sample_size planned_size planned_users target_n target_sample_size",
    "looked_at": "| look_date look_time as_of as_of_date snapshot_date analysis_date | date "
    "timestamp time",
    "elapsed": "| time_since_start days_since_start days_elapsed elapsed_days look_number look "
    "| day week",
    "final": "| is_final",
    "is_control": "| is_baseline is_control_group control_flag | role arm_role arm_type "
    "variant_type variation_type group_type control baseline",
    "dataset": "",
    "shipped": "| is_shipped was_shipped launched rolled_out | decision ship_decision outcome",
}
_DESCRIPTIVE["n"] += " total_n n_total"
_DESCRIPTIVE |= {name: "" for name in (*DESCRIPTION, "ignore_split") if name not in _DESCRIPTIVE}

COLUMNS = (*_OF_ANY_FILE, *_DESCRIPTIVE)
DESCRIPTIVE = frozenset(_DESCRIPTIVE)
EVIDENCE = ("p_value", "e_value", "confidence")
ARMS = tuple(_ARM_WORDS)
TOTALS = tuple(_TOTALS)
ARM_PARTS = ("n", "successes", "mean", "variance")  # Once a reading has squared each sd.
ARM_COLUMNS = tuple(f"{arm}_{total}" for arm in ARMS for total in TOTALS)
SUMMARIES = ("estimate", "standard_error", *ARM_COLUMNS)

_LABELS = {
    "p_value": "P-value",
    "e_value": "E-value",
    "confidence": "Confidence (1 − p)",
    "started_at": "Start time",
    "finished_at": "End time",
    "looked_at": "Time of the look",
    "estimate": "Estimate or lift",
    "planned_n": "Planned sample size",
    "elapsed": "Days since the start",
    "planned_end_n": "Planned end (units)",
    "planned_end_at": "Planned end (time)",
    "split": "Treatment's share",
    "final": "Final look",
    "is_control": "Marks the control",
}
_TOTAL_LABELS = {"n": "sample size", "sd": "standard deviation"}


def label_of(name: str) -> str:
    """A column's name on a form."""
    words = (_TOTAL_LABELS.get(word, word) for word in name.split("_"))
    return _LABELS.get(name) or " ".join(words).capitalize()


def plain(name: str) -> str:
    """A name without case, spaces or punctuation. R writes a byte-order mark as `ï..`."""
    return _plain(name[:300])


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    name = unicodedata.normalize("NFKC", name.removeprefix("ï»¿").removeprefix("ï.."))
    return re.sub(r"[\W_]+", "", name.casefold()) or name.strip()


TIERS = {
    name: [set(map(plain, tier.split())) for tier in f"{name} {others}".split("|")]
    for name, others in (_OF_ANY_FILE | _DESCRIPTIVE).items()
}


class ArmTitle(NamedTuple):
    """A title's word for its arm, and what it counts. Each is empty if the title does not say."""

    arm: str = ""
    counted: str = ""


def of_arm(title: str, column: str) -> ArmTitle:
    """Take apart the title of one of an arm's columns.

    >>> of_arm("Clicks (B)", "treatment_successes")
    ArmTitle(arm='b', counted='clicks')
    """
    arm, total = column.split("_", 1)
    name, totals = plain(title), set().union(*TIERS[total])
    for word in map(plain, _ARM_WORDS[arm].split()):
        for rest in (name.removeprefix(word), name.removesuffix(word)):
            if rest != name and rest in totals:
                return ArmTitle(word, "" if rest in _GENERIC.split() else rest)
    return ArmTitle()


def names_an_arm(title: str) -> bool:
    return plain(title) in {plain(word) for words in _ARM_WORDS.values() for word in words.split()}


def has_totals(names: Container[str], prefix: str = "") -> bool:
    """Whether these columns describe an arm in full."""
    n, successes, mean, variance, sd = (prefix + total in names for total in TOTALS)
    return n and (successes or (mean and (variance or sd)))


def has_arms(names: Container[str]) -> bool:
    return all(has_totals(names, f"{arm}_") for arm in ARMS)


def has_estimates(names: Container[str]) -> bool:
    return ("estimate" in names or "effect_size" in names) and "standard_error" in names


def has_evidence(names: Container[str]) -> bool:
    return any(name in names for name in EVIDENCE)


def has_results(names: Container[str]) -> bool:
    """Whether a file with these columns says how its tests came out."""
    arm_rows = "variant" in names and has_totals(names)
    return has_evidence(names) or has_arms(names) or has_estimates(names) or arm_rows
