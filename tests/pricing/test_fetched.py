"""Reading records together gives what reading each alone gives."""

from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from underlier.model.errors import BadRecord
from underlier.model.quote import read_tick
from underlier.pricing import fetched

T = 1527883200000
HORIZON = T + 60_000
ODD = ["0", "0.00", "007", "1.", ".5", "-1", "1e2", "1" * 13, "1.00000000000000000001", "null"]
FIGURES = st.sampled_from(["1", "1.0", "0.01", "9.99", "10.00", "61.40"] * 4 + ODD)
SYMBOLS = ["WH"] * 8 + ["WCC PR A", " WH", "WH ", "", "É", 'W"', "W\\u0048", "X" * 32, "X" * 33]
STAMPS = [T] * 6 + [T // 1000, T * 1000, HORIZON, HORIZON + 1, 10**11, f"0{T}", f'"{T}"', f"{T}.5"]


@st.composite
def values(draw):
    quote = draw(st.sampled_from(['"', ""]))
    fields = [("symbol", f'"{draw(st.sampled_from(SYMBOLS))}"')]
    fields += [("ts", draw(st.sampled_from(STAMPS)))] * draw(st.booleans())
    names = draw(st.sampled_from(["last", "bid ask", "last bid ask", "last bid", "", "ask bid"]))
    fields += [(name, f"{quote}{draw(FIGURES)}{quote}") for name in names.split()]
    gap = draw(st.sampled_from(["", " "]))
    text = "{" + f",{gap}".join(f'"{name}":{gap}{value}' for name, value in fields) + "}"
    damaged = [text[:-1], f"{text}\n", f"{text}\n{text}", f"x{text}", f"{text}x", f"\r{text}", ""]
    return draw(st.sampled_from([text] * 30 + damaged)).encode()


def records_of(raws):
    return [SimpleNamespace(offset=2 * n, timestamp=T + 1, value=raw) for n, raw in enumerate(raws)]


@settings(max_examples=1000, derandomize=True)
@given(st.lists(values() | st.none(), min_size=1, max_size=4))
def test_together_is_the_same_as_alone(raws):
    records, expected, refusals, refused = records_of(raws), [], [], []
    for record in records:
        try:
            tick = read_tick(record.value, record.timestamp, record.offset * 4096 + 3)
            if tick.ts > HORIZON:
                raise BadRecord("future", "")
            expected.append(tick)
        except BadRecord as why:
            refusals.append((record, why.code))
    ticks = fetched.read_ticks(records, 3, HORIZON, lambda r, why: refused.append((r, why.code)))
    assert (list(ticks), refused) == (expected, refusals)


@pytest.mark.parametrize(
    "raw",
    [
        b'{"symbol":"WH","ts":1527883200000,"last":"61.40","bid":"61.39","ask":"61.41"}',
        b'{"symbol": "WH", "last": 61.40}',
    ],
)
def test_usual_quotes_are_not_read_one_by_one(raw, monkeypatch):
    monkeypatch.delattr(fetched, "read_tick")
    ticks = list(fetched.read_ticks(records_of([raw] * 600), 0, HORIZON, None))
    assert [(t.last, fetched.offset_of(t)) for t in ticks] == [("61.40", 2 * n) for n in range(600)]
