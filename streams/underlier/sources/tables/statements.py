"""The holdings in statements that are marked up: Interactive Brokers' Flex XML, and OFX."""

import html
import re
from collections.abc import Iterator
from xml.parsers import expat

from underlier.model.errors import UnderlierError

Fields = dict[str, str]

is_markup = re.compile(r"\s*(?:<[!?a-zA-Z]|OFXHEADER)").match
# In OFX before version 2, a field has no closing tag.
_OFX_TAG = re.compile(r"<(/?)([\w.]{1,32})>([^<]*)")
_OFX_HOLDINGS = {
    "POSSTOCK": "stock",
    "POSOPT": "option",
    "POSMF": "fund",
    "POSDEBT": "bond",
    "POSOTHER": "other",
}
_OFX_SECURITIES = ("STOCKINFO", "OPTINFO", "MFINFO", "DEBTINFO", "OTHERINFO")


def statement_records(text: str, name: str) -> Iterator[Fields]:
    if "<FlexQueryResponse" in text[:4096]:
        return _flex_records(text, name)
    if "<OFX>" in text[:4096].upper():
        return _ofx_records(text, name)
    raise UnderlierError(
        f"{name} is HTML or XML, and neither a Flex statement nor OFX: save it as CSV or as an "
        "Excel workbook"
    )


def _flex_records(text: str, name: str) -> Iterator[Fields]:
    records: list[Fields] = []
    statement: Fields = {}

    def start(tag: str, fields: Fields) -> None:
        if tag == "FlexStatement":
            statement["accountId"] = fields.get("accountId", "")
        elif tag == "OpenPosition":
            records.append(statement | fields)

    def refuse_entities(*_: object) -> None:
        raise UnderlierError(f"{name} declares entities, which no Flex statement does")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise UnderlierError(f"{name} is damaged or cut short: {error}") from None
    if "<OpenPositions" not in text:
        raise UnderlierError(
            f"{name} holds trades or other activity, and no positions: add the section Open "
            "Positions to the Flex query"
        )
    return iter(records)


def _ofx_records(text: str, name: str) -> Iterator[Fields]:
    """Each holding, joined to its entry in the list of securities."""
    holdings: list[Fields] = []
    securities: list[Fields] = []
    statement: Fields = {}
    fields, tags = statement, set()
    for match in _OFX_TAG.finditer(text):
        closes, tag, value = match[1], match[2].upper(), html.unescape(match[3].strip())
        tags.add(closes + tag)
        if tag in _OFX_HOLDINGS or tag in _OFX_SECURITIES:
            fields = statement if closes else {}
            if not closes and tag in _OFX_HOLDINGS:
                fields |= {key: statement.get(key, "") for key in ("ACCTID", "DTASOF", "CURDEF")}
                fields["SECTYPE"] = _OFX_HOLDINGS[tag]
            if not closes:
                (holdings if tag in _OFX_HOLDINGS else securities).append(fields)
        elif value and not closes:
            # An option's second id is its stock's.
            is_second = tag == "UNIQUEID" and tag in fields
            fields["UNDERLYING" if is_second else tag] = value[:8] if tag[:2] == "DT" else value
    if "/OFX" not in tags:
        raise UnderlierError(f"{name} is cut short: it does not end in </OFX>")
    if "INVPOSLIST" not in tags:
        holds = "holds trades" if "INVSTMTRS" in tags else "is a bank statement"
        raise UnderlierError(f"{name} {holds}, and has no list of positions")
    by_id = {security.get("UNIQUEID"): security for security in securities}
    for holding in holdings:
        record = by_id.get(holding.get("UNIQUEID"), {}) | holding
        if "UNDERLYING" in record:
            record["UNDERLYING"] = by_id.get(record["UNDERLYING"], {}).get("TICKER", "")
        yield record
