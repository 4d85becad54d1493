"""The body of a message, and its line of text for people."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Mapping

from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import StreamRecord, TestRecord
from alphaledger.service import experiment_views, views
from alphaledger.webhooks.feed import News
from alphaledger.webhooks.records import Message

TRIAL = "webhook.test"
_LONGEST_LABEL, _LONGEST_SENTENCE = 120, 1000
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
    if kind == "test.looked":
        return "had a look at its data" + (", and has an alarm for harm" if test.alarm else "")
    if kind == "test.discovery":
        if test.rejected:
            return f"is {_result(test)}"
        return f"was a discovery, but after a correction has become: {_result(test)}"
    return {
        "test.finished": f"finished: {_result(test)}",
        "test.decided": f"was decided: {_result(test)}",
        "test.abandoned": "was abandoned",
        "test.corrected": f"was corrected to: {_result(test)}",
        "test.overdue": "is overdue, and needs to be finished or abandoned",
    }[kind]


def _warned(warnings: Iterable[Mapping[str, str]]) -> str:
    """A warning may quote the names of arms and metrics."""
    return "".join(f" Warning: {harmless(each['message'], _LONGEST_SENTENCE)}" for each in warnings)


def _about_test(news: News, stream: StreamRecord) -> views.Json:
    test, data = news.test, views.test(news.test, stream)
    labels = " / ".join(filter(None, (test.experiment, test.variant, test.metric)))
    label = test.name or labels or test.key
    named = f" “{harmless(label)}”" if label else ""
    text = f"Test {test.number}{named} in {harmless(stream.name)} {_happened(news.type, test)}."
    if news.type in _GIVE_A_VERDICT:
        text += _warned(data["warnings"])
    return {"text": text, "data": data}


def _about_variant(news: News, whole: WholeExperiment) -> views.Json:
    """The other variants are left out: with many metrics, they could make it megabytes long."""
    change = {name: news.event[name] for name in ("variant", "decision", "previous")}
    data = experiment_views.experiment(whole)
    [shown] = data["variants"] = [v for v in data["variants"] if v["name"] == change["variant"]]
    [state] = [v for v in whole.record.read_variants() if v.name == change["variant"]]
    found = experiment_views.warnings(state, news.test, whole.stream)
    data["warnings"] = [each._asdict() for each in found]
    label = harmless(data["name"] or data["key"] or data["id"])
    text = (
        f"Variant “{harmless(shown['name'])}” of “{label}” in {harmless(whole.stream.name)} went "
        f"from {change['previous']} to {change['decision']}"
    )
    if shown["decision"] != change["decision"]:  # Nobody must ship on news that is out of date.
        text += f", but is now {shown['decision']}"
    text += f". {harmless(shown['reason'], _LONGEST_SENTENCE)}{_warned(data['warnings'])}"
    return {"text": text, "data": data, **change}


def _message(id: str, kind: str, at: str, seq: int | None, content: views.Json) -> Message:
    body = {"id": id, "type": kind, "timestamp": at, "seq": seq, **content}
    return Message(id, kind, json.dumps(body, separators=(",", ":")))


def about(news: News, webhook_id: str, stream: StreamRecord, public_url: str) -> Message:
    digest = hashlib.sha256(f"{webhook_id} {news.type} {news.source}".encode()).hexdigest()
    if news.experiment:
        content, pages = _about_variant(news, news.experiment), "experiments"
    else:
        content, pages = _about_test(news, stream), "tests"
    if public_url:
        content["url"] = f"{public_url}/ui/{pages}/{content['data']['id']}"
        content["text"] += f" {content['url']}"
    return _message(f"msg_{digest[:24]}", news.type, news.at, news.seq, content)


def trial(stream: str) -> Message:
    text = f"This is a trial message from alphaledger, for the stream {harmless(stream)}."
    content = {"text": text, "data": {"stream": stream}}
    return _message(f"msg_{secrets.token_hex(12)}", TRIAL, clock.now(), None, content)
