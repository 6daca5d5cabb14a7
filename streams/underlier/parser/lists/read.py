"""Recognizes OCC's report, index or RSS feed, or Alpaca's answer, by content, and reads it."""

from underlier.model.memo import Reading
from underlier.parser.limits import MAX_BYTES, Refused
from underlier.parser.lists.alpaca import read_answer
from underlier.parser.lists.report import is_report, read_report
from underlier.parser.lists.subjects import is_feed, is_index, read_feed, read_index
from underlier.parser.text.decode import is_vendor_answer

_HEAD = 4096


def is_list(text: str) -> bool:
    head = text[:_HEAD]
    return bool(is_vendor_answer(head)) or is_feed(head) or is_index(head) or is_report(head)


def read_list(text: str, source: str | None) -> Reading:
    head = text[:_HEAD]
    read = read_feed if is_feed(head) else read_index if is_index(head) else read_report
    reading = (read_answer if is_vendor_answer(head) else read)(text, source)
    # It must fit in one record.
    if len(reading.encode()) > MAX_BYTES:
        raise Refused("too-large", "the list has too many entries: send it in parts")
    return reading
