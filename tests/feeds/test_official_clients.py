"""The vendors' own clients understand the mocks, which are thus more than our own reading."""

import asyncio
from contextlib import suppress

import pytest

from tests.feeds.mocks.alpaca import Alpaca, stamp
from tests.feeds.mocks.massive import Massive
from tests.feeds.mocks.server import KEY, SECRET
from tests.feeds.rig import only
from tests.support import eventually

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
TS = 1_527_883_200_123


async def hear(mock, listening, channel, messages, heard):
    task = asyncio.create_task(listening)
    try:
        await asyncio.to_thread(eventually, lambda: mock.symbols(channel))
        mock.publish(*messages)
        await asyncio.to_thread(eventually, lambda: len(heard) == len(messages))
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@only(Alpaca)
async def test_alpaca_py(mock):
    from alpaca.common.exceptions import APIError
    from alpaca.data import DataFeed, StockHistoricalDataClient, StockSnapshotRequest
    from alpaca.data.live import StockDataStream

    heard = []

    async def take(message):
        heard.append(message)

    stream = StockDataStream(KEY, SECRET, url_override=mock.url)
    stream.subscribe_trades(take, "WH")
    stream.subscribe_quotes(take, "WH")
    stream.subscribe_trading_statuses(take, "WH")
    stream.register_trade_cancels(take)
    trade, quote = mock.trade("WH", "61.40", TS), mock.quote("WH", "61.39", "61.41", TS)
    cancel = {"T": "x", "S": "WH", "i": 1, "x": "V", "p": 61.4, "s": 100, "a": "C", "z": "A"}
    messages = trade, quote, mock.status("WH", TS, halted=True), cancel | {"t": stamp(TS)}
    await hear(mock, stream._run_forever(), "statuses", messages, heard)
    await stream.close()
    assert (heard[0].price, heard[0].timestamp.timestamp()) == (61.4, TS / 1000)
    assert (heard[1].ask_price, heard[2].status_code, heard[3].id) == (61.41, "2", 1)
    with pytest.raises(ValueError, match="auth failed"):
        await StockDataStream(KEY, "wrong", url_override=mock.url)._start_ws()

    mock.remember(trade, quote)
    mock.snapshots["WH"]["minuteBar"] = mock.bar("61.38", TS)
    client = StockHistoricalDataClient(KEY, SECRET, url_override=mock.rest_url)

    def snapshots(*symbols):
        request = StockSnapshotRequest(symbol_or_symbols=list(symbols), feed=DataFeed.IEX)
        return client.get_stock_snapshot(request)

    [found] = snapshots("WH", "NONE").values()
    figures = found.latest_trade.price, found.latest_quote.bid_price, found.minute_bar.close
    assert figures == (61.4, 61.39, 61.38)
    with pytest.raises(APIError, match="invalid symbol: BF/B"):
        snapshots("WH", "BF/B")


@only(Massive)
async def test_massive(mock):
    from massive import RESTClient, WebSocketClient
    from massive.exceptions import AuthError

    heard = []

    async def take(messages):
        heard.extend(messages)

    names = ["T.WH", "Q.WH", "A.WH", "LULD.WH"]
    stream = WebSocketClient(KEY, feed=mock.host, secure=False, subscriptions=names)
    trade, quote = mock.trade("WH", "61.40", TS, odd=True), mock.quote("WH", "61.39", "61.41", TS)
    messages = trade, quote, mock.bar("WH", "61.38", TS), mock.status("WH", TS, halted=True)
    await hear(mock, stream.connect(take), "LULD", messages, heard)
    await stream.close()
    assert (heard[0].price, heard[0].conditions, heard[0].timestamp) == (61.4, [14, 37], TS)
    assert (heard[1].ask_price, heard[2].close, heard[2].end_timestamp) == (61.41, 61.38, TS)
    assert (heard[3].symbol, heard[3].indicators) == ("WH", [17])
    with pytest.raises(AuthError):
        await WebSocketClient("wrong", feed=mock.host, secure=False).connect(take)

    mock.remember(trade, quote)
    mock.last_trades["WH"] = mock.snapshots["WH"]["lastTrade"]
    mock.previous_bars["WH"] = {"T": "WH", "c": 60.5, "t": TS}
    client = RESTClient(KEY, base=mock.rest_url)
    [found] = client.get_snapshot_all("stocks", ["WH", "NONE"], include_otc=True)
    assert (found.last_trade.price, found.last_trade.sip_timestamp // 10**6) == (61.4, TS)
    assert (found.last_quote.bid_price, found.last_quote.ask_price) == (61.39, 61.41)
    assert client.get_last_trade("WH").price == 61.4
    assert client.get_previous_close_agg("WH", adjusted=False)[0].close == 60.5
