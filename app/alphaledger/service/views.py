"""Records as the JSON that `contract` describes. They are plain dicts, for speed."""

from typing import Any

from alphaledger.core.fields import full_description
from alphaledger.core.notices import Notice
from alphaledger.core.options import Option
from alphaledger.core.procedures.base import Derived, Procedure
from alphaledger.core.settings import defaults_of, resolve_settings
from alphaledger.ledger.access.tokens import TokenRecord
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import (
    BatchRecord,
    DatasetRecord,
    Head,
    LookRecord,
    StreamRecord,
    TeamRecord,
    TestRecord,
    join_experiment_id,
    parsed,
)
from alphaledger.wording import doubts, guarantees

Json = dict[str, Any]


def counts_and_outlook(head: Head) -> Json:
    counts = {
        "started": head.started,
        "running": head.running,
        "finished": head.finished,
        "abandoned": head.abandoned,
        "discoveries": head.discoveries,
    }
    rarer = ("abstained", "wins", "losses", "undecided", "corrected")
    return {
        "counts": counts | {name: count for name in rarer if (count := getattr(head, name))},
        "wealth": head.wealth,
        "fdp_estimate": head.fdp_estimate,
        "next_alpha_t": head.next_alpha_t,
    }


def guarantee(found: Standing) -> str:
    """The stream's promise in words, with what its history and corrections have taken from it."""
    return guarantees.guarantee(found.record.settings, found.head)


def _caps(running: int | None, per_day: int | None) -> Json:
    return {"max_running": running, "max_starts_per_day": per_day}


def stream(found: Standing) -> Json:
    record, head = found.record, found.head
    return {
        "name": record.name,
        "description": record.description,
        "max_level": 1.0,
        "wins_only": False,
        **record.settings,
        "wording": record.wording or "product",
        "deadline_seconds": record.deadline_seconds,
        "lag_seconds": record.lag_seconds,
        "default_caps": _caps(head.default_max_running, head.default_max_starts_per_day),
        "guarantee": guarantee(found),
        "overpaid_corrections": head.overpaid_corrections,
        "overpaid_amount": guarantees.overpaid_amount(record.settings, head),
        "claims": [claim.as_dict() for claim in record.procedure.claims_for(record.settings)],
        **counts_and_outlook(head),
        "next_refusal": head.refusal,
        "overdue": found.overdue,
        "created_at": record.created_at,
        "archived_at": head.archived_at,
        "ledger_seq": head.seq,
        "ledger_hash": head.hash,
    }


def warnings(record: TestRecord, stream: StreamRecord) -> list[Notice]:
    """What to know before trusting a test's p-value."""
    found = record.doubts
    old = record.totals if record.rejected and record.rule is None else None
    if old and old.control and old.kind == "means" and 2 * old.control.n != record.n:
        found["earlier_rule"] = {}
    notices = doubts.worded(found) if found else []
    if stream.looks_warning and record.takes_looks:
        notices.append(stream.looks_warning)
    return notices


def test(record: TestRecord, stream: StreamRecord) -> Json:
    return {
        "id": record.id,
        "stream": stream.name,
        "index": record.number,
        "alpha_t": record.alpha_t,
        "given_p_value": None,
        "alarm": False,
        **record.outcome(),
        "warnings": list(map(Notice._asdict, warnings(record, stream))),
        "final": record.status != "running" if record.final is None else record.final,
        "decision_level": record.decision_level,
        "key": record.key,
        "name": record.name,
        "team": record.team or None,
        **full_description(record),
        "at_planned_end": record.at_planned_end,
        "experiment_id": record.experiment_number
        and join_experiment_id(record.stream_id, record.experiment_number),
        "looks": record.looks or 0,
        "sequential_p_value": record.sequential_p_value,
        "corrections": record.corrections_made,
        "lag": record.lag,
        "batch": record.batch,
        "dataset": record.dataset,
        "metadata": parsed(record.metadata),
        **(parsed(record.fields) or {}),
        **(parsed(record.reported) or {}),
        "stake": record.stake,
        "conflicts": {
            "total": record.conflicts_total,
            "running": record.conflicts_running,
            "lag": record.conflicts_lag,
            "batch": record.conflicts_batch,
        },
        "started_at": record.started_at,
        "finished_at": record.finished_at,
        "deadline": record.deadline,
        "overdue": record.deadline is not None and record.overdue(clock.now()),
        "receipt": record.end_receipt or record.start_receipt,
        "start_receipt": record.start_receipt,
    }


def look(record: LookRecord) -> Json:
    totals, ends = record.totals, [record.interval_low, record.interval_high]
    shown = ("look", "n", "estimate", "z", "boundary", "sequential_p_value", "e_value", "final")
    return {
        **{name: getattr(record, name) for name in (*shown, "at", "by", "receipt")},
        **{name: totals.get(name) for name in ("standard_error", "control", "treatment")},
        "as_of": record.as_of or record.at,
        "replace": bool(record.replace),
        "interval": None if ends == [None, None] else ends,
    }


def batch(record: BatchRecord | DatasetRecord) -> Json:
    return {
        "batch": record.label,
        "team": record.team or None if isinstance(record, BatchRecord) else None,
        "dataset": record.label if isinstance(record, DatasetRecord) else None,
        "status": "open" if record.closed_after is None else "closed",
        "size": record.size,
        "first_index": record.first_number,
        "opened_at": record.opened_at,
    }


def team(record: TeamRecord, head: Head | None = None) -> Json:
    """`head` gives the stream's default caps."""
    now = clock.now()
    return {
        "team": record.team or None,
        "started": record.started,
        "running": record.running,
        "discoveries": record.discoveries,
        "stakes": record.stakes,
        "starts_today": record.starts_on(now),
        "weight_today": record.weight_on(now),
        **_caps(record.max_running, record.max_starts_per_day),
        "caps_in_force": _caps(*record.caps_under(head or Head(record.stream_id))),
    }


def token(record: TokenRecord) -> Json:
    shown = ("id", "name", "role", "status", "created_at", "expires_at", "revoked_at")
    limits: Json = {"team": record.team or None, "streams": record.scope}
    limits["all_teams"] = bool(record.all_teams)
    return {name: getattr(record, name) for name in shown} | limits


def _option(option: Option, default: Any) -> Json:
    return {
        "name": option.name,
        "meaning": option.meaning,
        "allowed": option.allowed,
        "default": default.text if isinstance(default, Derived) else default,
    }


def procedure(kind: type[Procedure]) -> Json:
    return {
        "name": kind.name,
        "summary": kind.summary,
        "source": kind.source,
        "guarantee": kind.guarantee({}),
        "claims": [claim.as_dict() for claim in kind.claims_for({})],
        "recommended": kind.recommended,
        "recommended_for": kind.recommended_for or None,
        "references": list(kind.references),
        "one_at_a_time": kind.one_at_a_time,
        "decides_later": kind.decides_later,
        "evidence": kind.evidence.name,
        "settings": [_option(*pair) for pair in defaults_of(kind).items()],
        "start_fields": [_option(*pair) for pair in kind.start_fields.items()],
        "defaults": resolve_settings({"procedure": kind.name}),
    }
