"""What shows that a holding is not listed in the US, where a file has no column of currencies."""

import re
from collections.abc import Sequence

from underlier.model.errors import UnderlierError
from underlier.sources.positions.columns import PositionColumns

_is_venue = re.compile(
    r"(?:listing|primary)?(?:exch(?:ange)?|market|venue|mic)(?:code|name)?|listing"
)
_is_abroad = re.compile(
    r"(?i)\b(?:lse(?:etf)?|lon|london|xlon|tsx-?v?|tse|toronto|xtse|venture|xetra|ibis2?|fwb2?|fra"
    r"|frankfurt|xetr|xfra|euronext|paris|epa|sbf|xpar|amsterdam|ams|aeb|xams|six|swx|ebs|xswx|asx"
    r"|xasx|hkex|sehk|hkse|hkg|xhkg|hk|hong kong|tokyo|tsej|jpx|tyo|xtks|sgx|nse|bse|krx|sse|szse"
    r"|milan|bvme|madrid|bme|omx|stockholm|oslo|copenhagen|helsinki|jse|bovespa|b3|bmv|mexi|nzx"
    r"|tase|twse|uk|canada|germany|france|japan|australia)\b"
).search
# Yahoo's and Reuters' suffixes, then Bloomberg's. BRK.B and MKC.V are US classes.
_has_foreign_market = re.compile(
    r"[A-Z\d.-]{1,8}(?:\.(?:L|TO|NE|CN|DE|F|PA|AS|BR|MI|MC|SW|ST|OL|CO|HE|LS|IR|VI|AX|NZ|HK|T|SS|SZ"
    r"|KS|TW|SI|NS|BO|SA|MX|JO|TA|UK)| (?:LN|CN|CT|GY|GR|FP|NA|IM|SM|SW|SS|DC|AU|HK|JP|JT|KS|TT|SP)"
    r"(?: EQUITY)?)"
).fullmatch
_CURRENCY = re.compile(
    r"[£€¥₹]|\b(?:CA?|AU?|HK|NZ|R)\$|(?<![A-Z])(?:EUR|GB[PXp]|CAD|AUD|CHF|JPY|HKD|SEK|NOK|DKK|INR"
    r"|CNY|SGD|NZD|MXN|BRL|ZAR|KRW)(?![A-Z])"
)
_MAY_BE_ABROAD = (
    "Its ISIN or its value's currency is foreign, and the file does not say where it is listed. It "
    "is taken as the US listing of that ticker."
)


class Markets:
    """Checks where the rows of one table are listed."""

    def __init__(self, columns: PositionColumns) -> None:
        self._columns = columns
        self._venues = [at for at in columns.others if _is_venue.fullmatch(columns.names[at])]
        self._isins = [at for at in columns.others if columns.names[at] == "isin"]
        # A value may be in the account's own currency, but a price is in its listing's.
        self._prices = columns.of["price"] + columns.of["last"]

    def check_stock(self, cells: Sequence[str], ticker: str) -> tuple[str, ...]:
        """Raises if the ticker may be another company's in the US, as BA is. Returns notes."""
        if self._columns.cell(cells, "currency"):
            return ()
        signs = [cells[at] for at in self._venues if _is_abroad(cells[at])]
        signs += [ticker] * bool(_has_foreign_market(ticker.upper()))
        for at in self._prices:
            signs += _CURRENCY.findall(f"{cells[at]} {self._columns.header[at]}")
        if signs:
            raise UnderlierError(
                f"{signs[0][:40]!r} shows that it is listed abroad, and only US listings are valued"
            )
        values = (f"{cells[at]} {self._columns.header[at]}" for at in self._columns.of["value"])
        is_foreign = any(map(_CURRENCY.search, values)) or any(
            len(cells[at]) == 12 and not cells[at].startswith("US") for at in self._isins
        )
        return (_MAY_BE_ABROAD,) if is_foreign and not self._venues else ()
