"""The edges of what a webhook takes and sends. Nothing here connects to anything."""

from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime

import pytest

from alphaledger.core.errors import InvalidInput
from alphaledger.webhooks.addresses import parse_url
from alphaledger.webhooks.messages import harmless
from alphaledger.webhooks.sending import _seconds_to_wait


def test_the_highest_port():
    assert parse_url("https://hooks.test:65535/").port == 65535
    with pytest.raises(InvalidInput, match="port"):
        parse_url("https://hooks.test:65536/")


def test_a_long_label_is_cut_to_its_limit_and_a_link_is_broken():
    assert [harmless("abcdef", longest) for longest in (5, 6)] == ["abcd…", "abcdef"]
    assert harmless("http://a.test") == "http\N{RATIO}//a\N{ONE DOT LEADER}test"


def test_retry_after_as_a_date_keeps_its_zone_and_is_never_negative():
    soon = datetime.now(timezone(timedelta(hours=5))) + timedelta(hours=1)
    assert 3000 < _seconds_to_wait(format_datetime(soon)) <= 3600
    assert _seconds_to_wait(format_datetime(datetime(2020, 1, 1, tzinfo=UTC))) == 0
    assert _seconds_to_wait("9" * 10) == 0
