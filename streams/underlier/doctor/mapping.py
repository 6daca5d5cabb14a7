"""Checks of a user's own quote topic: one record as we read it, and a mapping if none fits."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from aiokafka import ConsumerRecord

from underlier.doctor.check_result import CheckResult
from underlier.kafka.cluster import Cluster
from underlier.model.errors import BadRecord
from underlier.model.quote import Tick, encode_tick
from underlier.pricing.fetched import offset_of
from underlier.pricing.plans import SchemaNeeded
from underlier.quote_topics.choice import QuoteTopics, recorded, topics_of_pricers
from underlier.quote_topics.decoder import TopicDecoder
from underlier.quote_topics.fields import HEADER, KEY, MISSING
from underlier.quote_topics.proposal import UNKNOWN_SCALE, propose

_MOST_SAMPLES = 500
_MOST_SHOWN = 400


def show_reading(record: ConsumerRecord, tick: Tick, decoder: TopicDecoder) -> CheckResult:
    place = f"{record.topic}/{record.partition}@{offset_of(tick)}"
    found = f"{place} is read as {encode_tick(tick).decode()}"
    return CheckResult("ok", "quotes", found, f"It holds {_shown(decoder.decoded(record))}")


def explain_misfit(
    records: Sequence[ConsumerRecord], decoder: TopicDecoder, refused: Sequence[BadRecord]
) -> CheckResult:
    """The finding for a topic none of whose last records is a quote."""
    topic, samples = records[0].topic, list(_samples(records[-_MOST_SAMPLES:], decoder))
    subject = "the mapping fits" if decoder.fields else "with no --quote-fields we can read"
    found = f"{subject} none of the last {len(records)} records of {topic}"
    if refused:
        found += f": {refused[-1]}"
    if not samples:
        return CheckResult("problem", "quotes", found, "For Avro or Protobuf: --schema-registry.")
    advice = "Name its symbol and prices with --quote-fields."
    if proposed := propose(samples):
        advice = f"Try --quotes-topic {topic} --quote-fields {proposed}"
        if UNKNOWN_SCALE in proposed:
            advice += " (its prices are whole numbers: N is 4 if 614000 means 61.40)"
    return CheckResult("problem", "quotes", f"{found}. One holds {_shown(samples[-1])}", advice)


async def check_agreement(cluster: Cluster, checked: QuoteTopics) -> list[CheckResult]:
    """Whether the workers read the topics that were checked, and all read the same."""
    theirs, results = await recorded(cluster) or QuoteTopics.default(cluster), []
    if theirs.fields != checked.fields:
        advice = "To change that, stop them all and start them with these flags."
        results.append(CheckResult("warning", "workers", f"they read {theirs}", advice))
    if others := set().union(*await topics_of_pricers(cluster)).difference(theirs.fields):
        found = f"they disagree: one reads {' and '.join(sorted(others))}, and not {theirs}"
        advice = "Stop the workers of older releases, which know no --quotes-topic."
        results.append(CheckResult("problem", "workers", found, advice))
    return results


def _samples(records: Sequence[ConsumerRecord], decoder: TopicDecoder) -> Iterator[object]:
    """Each message that can be decoded, with its record's key and headers."""
    for record in records:
        beside: dict[str, object] = {}
        with suppress(BadRecord, SchemaNeeded):
            if (key := decoder.key(record)) is not MISSING:
                beside[KEY] = key
        if record.headers:
            beside[HEADER] = {n: (v or b"").decode(errors="replace") for n, v in record.headers}
        with suppress(Exception):
            value = decoder.decoded(record)
            for message in value if isinstance(value, list) else [value]:
                if isinstance(message, dict):
                    yield message | beside


def _shown(value: object) -> str:
    text = json.dumps(value, default=lambda v: float(v) if isinstance(v, Decimal) else repr(v))
    return text if len(text) <= _MOST_SHOWN else f"{text[:_MOST_SHOWN]}..."
