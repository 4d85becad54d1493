"""Records as the JSON that `contract` describes. They are plain dicts, for speed."""

from typing import Any

from alphaledger.core.options import Option
from alphaledger.core.procedures.base import Derived, Procedure
from alphaledger.core.settings import defaults_of, resolve_settings
from alphaledger.ledger.access.tokens import TokenRecord
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import BatchRecord, Head, TeamRecord, TestRecord, parsed

Json = dict[str, Any]


def standing(head: Head) -> Json:
    counts = {
        "started": head.started,
        "running": head.running,
        "finished": head.finished,
        "abandoned": head.abandoned,
        "discoveries": head.discoveries,
    }
    return {
        "counts": counts | ({"abstained": head.abstained} if head.abstained else {}),
        "wealth": head.wealth,
        "fdp_estimate": head.fdp_estimate,
        "next_alpha_t": head.next_alpha_t,
    }


def stream(found: Standing) -> Json:
    record, head = found.record, found.head
    return {
        "name": record.name,
        "description": record.description,
        **record.settings,
        "deadline_seconds": record.deadline_seconds,
        "guarantee": record.procedure.guarantee(record.settings),
        "claims": [claim._asdict() for claim in record.procedure.claims_for(record.settings)],
        **standing(head),
        "next_refusal": head.refusal,
        "overdue": found.overdue,
        "created_at": record.created_at,
        "archived_at": head.archived_at,
        "ledger_seq": head.seq,
        "ledger_hash": head.hash,
    }


def test(record: TestRecord, stream_name: str) -> Json:
    return {
        "id": record.id,
        "stream": stream_name,
        "index": record.number,
        "alpha_t": record.alpha_t,
        "status": record.status,
        "p_value": record.p_value,
        "e_value": record.e_value,
        "rejected": record.rejected,
        "key": record.key,
        "name": record.name,
        "team": record.team or None,
        "lag": record.lag,
        "batch": record.batch,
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
        "reason": record.reason,
        "receipt": record.end_receipt or record.start_receipt,
        "start_receipt": record.start_receipt,
    }


def batch(record: BatchRecord) -> Json:
    return {
        "batch": record.label,
        "team": record.team or None,
        "status": "open" if record.closed_after is None else "closed",
        "size": record.size,
        "first_index": record.first_number,
        "opened_at": record.opened_at,
    }


def team(record: TeamRecord) -> Json:
    return {
        "team": record.team or None,
        "started": record.started,
        "running": record.running,
        "discoveries": record.discoveries,
        "stakes": record.stakes,
        "starts_today": record.starts_on(clock.now()),
        "max_running": record.max_running,
        "max_starts_per_day": record.max_starts_per_day,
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
        "claims": [claim._asdict() for claim in kind.claims],
        "one_at_a_time": kind.one_at_a_time,
        "evidence": kind.evidence.name,
        "settings": [_option(*pair) for pair in defaults_of(kind).items()],
        "start_fields": [_option(*pair) for pair in kind.start_fields.items()],
        "defaults": resolve_settings({"procedure": kind.name}),
    }
