"""Halts whose resumption may have been sent while the stream was down."""

from underlier.model.quote import Detail, Tick

# Venues go on printing for a moment after a halt is announced.
_IN_FLIGHT_MS = 1000


class HaltTracker:
    """Tracks halted symbols, and infers a resumption that the stream missed.

    No vendor replays a status, and no snapshot has one. So a new trade is the only sign.
    """

    def __init__(self) -> None:
        self._last_trades: dict[str, tuple[str, str]] = {}
        self._halted_at: dict[str, int] = {}
        self._may_have_resumed: set[str] = set()

    def note_stream_lost(self) -> None:
        self._may_have_resumed = set(self._halted_at)

    def resumption(self, tick: Tick) -> Tick | None:
        """The resumption of trading that this tick proves, if any. Call it with every tick."""
        symbol, ts, last = tick.symbol, tick.ts, tick.last
        detail = tick.detail
        if detail.halted is not None:
            self._may_have_resumed.discard(symbol)
            self._halted_at.pop(symbol, None)
            if detail.halted:
                self._halted_at[symbol] = ts
        # A bar has no id, and a correction is of an earlier trade.
        if not (last and detail.id) or detail.cancels or detail.condition:
            return None
        before, self._last_trades[symbol] = self._last_trades.get(symbol), (detail.id, last)
        if symbol not in self._may_have_resumed or before == (detail.id, last):
            return None
        if ts <= self._halted_at[symbol] + _IN_FLIGHT_MS:
            return None
        self._may_have_resumed.remove(symbol)
        del self._halted_at[symbol]
        return Tick(symbol, ts, detail=Detail(halted=False, delay_ms=detail.delay_ms))
