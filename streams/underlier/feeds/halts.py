"""Halts whose resumption may have been sent while the stream was down."""

from underlier.model.quote import Detail, Tick, detail_of

# Venues go on printing for a moment after a halt is announced.
_IN_FLIGHT_MS = 1000


class Halts:
    """No vendor replays a status, and no snapshot has one. So a new trade is the only sign."""

    def __init__(self) -> None:
        self._last_trades: dict[str, tuple[str, str]] = {}
        self._since: dict[str, int] = {}
        self._unwatched: set[str] = set()

    def lose_sight(self) -> None:
        self._unwatched = set(self._since)

    def resumption(self, tick: Tick) -> Tick | None:
        """Is shown every tick. Returns the status that this one proves, if it does."""
        symbol, ts, last = tick[:3]
        detail = detail_of(tick)
        if detail.halted is not None:
            self._unwatched.discard(symbol)
            self._since.pop(symbol, None)
            if detail.halted:
                self._since[symbol] = ts
        # A bar has no id, and a correction is of an earlier trade.
        if not (last and detail.id) or detail.cancels or detail.condition:
            return None
        before, self._last_trades[symbol] = self._last_trades.get(symbol), (detail.id, last)
        if symbol not in self._unwatched or before == (detail.id, last):
            return None
        if ts <= self._since[symbol] + _IN_FLIGHT_MS:
            return None
        self._unwatched.remove(symbol)
        del self._since[symbol]
        return symbol, ts, None, None, None, 0, Detail(halted=False, delay_ms=detail.delay_ms)
