"""The body of a message, and its line of text for people."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import StreamRecord, TestRecord
from alphaledger.service import views
from alphaledger.webhooks.feed import News
from alphaledger.webhooks.records import Message

TRIAL = "webhook.test"
_LONGEST_LABEL, _LONGEST_WARNING = 120, 500
# Chat tools share no escape, so each sign that one of them acts on becomes a look-alike.
_LOOK_ALIKES = str.maketrans("<>&@#[]*~`|\\", "‹›＆＠＃［］∗∼ˋ∣＼")
_IN_A_LINK = re.compile(r"\.(?=[^\W\d_]{2})|:(?=\S)")
_EMPHASIS = re.compile(r"(?<![^\W_])_|_(?![^\W_])")
_GIVE_A_VERDICT = ("test.finished", "test.decided", "test.discovery", "test.corrected")
_VERDICTS = {"win": "a win", "loss": "a loss", "discovery": "a discovery"}


def harmless(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Users' text, on one line, with no mention, link or markup that a chat tool would act on.

    >>> harmless("<!channel> see\\n[this](https://example.com) for green_button v1.2")
    '‹!channel› see ［this］(https∶//example․com) for green_button v1.2'
    """
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    text = _IN_A_LINK.sub(lambda sign: "․" if sign[0] == "." else "∶", text)
    return _EMPHASIS.sub("＿", text.translate(_LOOK_ALIKES))


def _result(test: TestRecord) -> str:
    if test.status != "finished":
        return "no result"
    evidence = f"e = {test.e_value:.3g}" if test.p_value is None else f"p = {test.p_value:.3g}"
    if test.rejected is None:
        return f"undecided until its batch is complete ({evidence})"
    if test.rejected:
        verdict = _VERDICTS.get(test.verdict or "", "a discovery")
    else:
        verdict = "inconclusive" if test.final or test.final is None else "inconclusive so far"
    if test.alarm:
        verdict += ", with an alarm for harm"
    estimate = "" if test.estimate is None else f", estimate {test.estimate:+.3g}"
    return f"{verdict} ({evidence}{estimate})"


def _happened(kind: str, test: TestRecord) -> str:
    if kind == "test.started":
        if test.status == "abstained":
            return "was not run, as the procedure abstained"
        return f"started, at the level {test.alpha_t:.3g}" if test.alpha_t else "started"
    if kind == "test.discovery":
        if test.rejected:
            return f"is {_result(test)}"
        return f"was a discovery, but after a correction has become: {_result(test)}"
    return {
        "test.looked": "had a look at its data"
        + (", and has an alarm for harm" if test.alarm else ""),
        "test.finished": f"finished: {_result(test)}",
        "test.decided": f"was decided: {_result(test)}",
        "test.abandoned": "was abandoned",
        "test.corrected": f"was corrected to: {_result(test)}",
        "test.overdue": "is overdue, and needs to be finished or abandoned",
    }[kind]


def _warned(warnings: Iterable[Mapping[str, str]]) -> str:
    """A warning may quote the names of arms and metrics."""
    return "".join(f" Warning: {harmless(each['message'], _LONGEST_WARNING)}" for each in warnings)


def _text(kind: str, test: TestRecord, stream: str) -> str:
    labels = " / ".join(filter(None, (test.experiment, test.variant, test.metric)))
    label = test.name or labels or test.key
    named = f" “{harmless(label)}”" if label else ""
    return f"Test {test.number}{named} in {harmless(stream)} {_happened(kind, test)}."


def _message(
    id: str, kind: str, at: str, text: str, seq: int | None, data: dict[str, Any], url: str = ""
) -> Message:
    body = {"id": id, "type": kind, "timestamp": at, "text": text, "seq": seq, "data": data}
    if url:
        body |= {"text": f"{text} {url}", "url": url}
    return Message(id, kind, json.dumps(body, separators=(",", ":")))


def about(news: News, webhook_id: str, stream: StreamRecord, public_url: str) -> Message:
    digest = hashlib.sha256(f"{webhook_id} {news.type} {news.source}".encode()).hexdigest()
    text, data = _text(news.type, news.test, stream.name), views.test(news.test, stream)
    if news.type in _GIVE_A_VERDICT:
        text += _warned(data["warnings"])
    url = public_url and f"{public_url}/ui/tests/{news.test.id}"
    return _message(f"msg_{digest[:24]}", news.type, news.at, text, news.seq, data, url)


def trial(stream: str) -> Message:
    text = f"This is a trial message from alphaledger, for the stream {harmless(stream)}."
    return _message(
        f"msg_{secrets.token_hex(12)}", TRIAL, clock.now(), text, None, {"stream": stream}
    )
