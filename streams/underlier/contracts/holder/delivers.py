"""A deliverable as a broker's screen shows it: "100 GME + 10 GME WS + $8.18"."""

import re
from decimal import Decimal

from underlier.book.listings import may_be_odd_split
from underlier.model.adjustment import Adjustment, Cash, CashInLieu, Formula, Item, Security
from underlier.model.errors import UnderlierError
from underlier.model.news import Listing
from underlier.model.record import content_id
from underlier.model.source import FROM_USER
from underlier.model.symbols import canonical
from underlier.patterns import compiled

_FIGURE = r"(?P<figure>(?:\d{1,3}(?:,\d{3}){1,2}|\d{1,9})(?:\.\d{1,9})?|\.\d{1,9})"
_SHARES = r"(?:SHARES?|SHS|X|×)"
_SYMBOL = (
    r"(?P<symbol>[A-Z][A-Z0-9]{0,7}(?:[ ./-](?:PR|W[ST]|RT|WI|U)(?:[ ./-]?[A-Z])?|[ ./][A-Z])?)"
)
_SECURITY = rf"{_FIGURE} ?(?:{_SHARES} )?(?:OF )?{_SYMBOL}(?: {_SHARES})?"
_DOLLARS = r"(?:US ?\$|\$|USD)"
_CASH = [
    compiled(rf"(?:CASH:? )?{_DOLLARS} ?{_FIGURE}(?: USD)?(?: (?:IN )?CASH(?: IN LIEU)?)?"),
    # With cents, "8.18 cash" is dollars. "100 CASH" may be shares of the stock of that name.
    compiled(rf"{_FIGURE}(?: ?{_DOLLARS}(?: CASH)?| IN CASH|(?<=\.\d\d) CASH)"),
    compiled(rf"CASH:? {_FIGURE}"),
]
_IN_LIEU = compiled(rf"(?:CASH IN LIEU|CIL) (?:OF |FOR )?{_SECURITY}")
# A comma between digits groups thousands, and a slash before a letter is part of a symbol.
_BETWEEN_ITEMS = compiled(r"[+;&]| AND | PLUS |,(?!\d{3}(?!\d))|(?<!\d),|/(?= ?[\d$])")
_EXAMPLE = "as in 100 GME + 10 GME WS + $8.18"


def given_terms(root: str, delivers: str, multiplier: object = None) -> Adjustment:
    """Terms from the user's own words. The multiplier is 100 unless it is given."""
    text = " ".join(delivers[:1000].upper().split())
    items = tuple(_item(part.strip()) for part in _BETWEEN_ITEMS.split(text))
    securities = [item for item in items if isinstance(item, Security)]
    shares = {item.symbol: item.quantity for item in securities}
    if len(shares) < len(securities):
        raise UnderlierError(f"the deliverable {delivers[:80]!r} has one security twice")
    cash = sum((item.amount for item in items if isinstance(item, Cash)), Decimal(0))
    if multiplier is None and may_be_odd_split(Listing(shares=shares, cash=cash)):
        raise UnderlierError(
            f"{text} may come from a split that changed the multiplier: give the multiplier that "
            "the broker shows, even if it is 100"
        )
    figure = str(100 if multiplier is None else multiplier).strip()
    if not re.fullmatch(r"[1-9]\d{0,5}(\.\d{1,6})?", figure):
        raise UnderlierError(f"the multiplier {figure[:40]!r} is not a number like 100")
    return Adjustment.model_construct(
        id=content_id(FROM_USER, root, text, figure),
        memo_id="",
        root=root,
        product="option",
        status="provisional" if any(isinstance(i, CashInLieu) for i in items) else "final",
        effective_date=None,
        multiplier=Decimal(figure),
        deliverable=items,
        formula=Formula.derive(items, Decimal(figure)),
        source=FROM_USER,
    )


def _item(words: str) -> Item:
    for pattern in _CASH:
        if match := pattern.fullmatch(words):
            return Cash(amount=Decimal(match["figure"].replace(",", "")))
    in_lieu = _IN_LIEU.fullmatch(words)
    match = in_lieu or re.fullmatch(_SECURITY, words)
    if not match or not (quantity := Decimal(match["figure"].replace(",", ""))):
        # In double quotes, a shell turns $8.18 into .18.
        is_bare = re.fullmatch(r"[\d.]*", words)
        eaten = ". If a shell has taken the $ and a digit, use single quotes" if is_bare else ""
        raise UnderlierError(
            f"cannot read {words[:60]!r} in the deliverable: each part is a count and a symbol, or "
            f"dollars, {_EXAMPLE}{eaten}"
        )
    if match["symbol"] in ("CASH", "SHARES", "SHARE", "SHS", "DOLLARS") and " OF " not in words:
        raise UnderlierError(
            f"{words!r} in the deliverable reads two ways: write dollars as $8.18, and shares as "
            "100 shares of GME"
        )
    kind = CashInLieu if in_lieu else Security
    return kind(symbol=canonical(match["symbol"]), quantity=quantity)
