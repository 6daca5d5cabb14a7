"""Carry ten calls through Wyndham's spin-off, and plot them beside a vendor's wrong underlying.

    pip install . pandas matplotlib
    python examples/through_an_event.py [PICTURE]

On 2018-06-01 WYN became WYND and spun off WH. Its calls became WYND1, which delivers 100 of each.
A vendor that puts WYND's price beside them shows calls that fell far out of the money overnight.
"""

import sys
from importlib.resources import files

import pandas as pd
from matplotlib.figure import Figure

import underlier

BOUGHT_ON, STRIKE = "2018-05-29", 105
HELD = pd.DataFrame({"symbol": [f"WYN 07/20/2018 {STRIKE} C"], "quantity": [10]})
# Each day's closes, as traded.
CLOSES = pd.DataFrame.from_dict(
    {
        "2018-05-29": {"WYN": 108.49},
        "2018-05-30": {"WYN": 110.82},
        "2018-05-31": {"WYN": 108.44},
        "2018-06-01": {"WYND": 48.71, "WH": 61.40},
        "2018-06-04": {"WYND": 49.68, "WH": 63.16},
        "2018-06-05": {"WYND": 49.01, "WH": 66.43},
        "2018-06-06": {"WYND": 48.94, "WH": 62.47},
        "2018-06-07": {"WYND": 49.74, "WH": 61.89},
        "2018-06-08": {"WYND": 48.24, "WH": 62.88},
    },
    orient="index",
)


def carry() -> pd.DataFrame:
    """Each day's contract, underlying and intrinsic value, by OCC's memo and by the vendor."""
    book = underlier.Book(str(files("underlier") / "samples" / "2018-05-31-wyndham.txt"))
    valued = [
        book.value(HELD, closes, as_of=day, held_on=BOUGHT_ON).positions.to_pandas()
        for day, closes in CLOSES.iterrows()
    ]
    days = pd.concat(valued)[["contract", "underlying_price", "intrinsic_value"]]
    days.index = CLOSES.index
    days["vendor_price"] = CLOSES["WYN"].fillna(CLOSES["WYND"])
    days["vendor_value"] = (days["vendor_price"] - STRIKE).clip(lower=0) * 100 * 10
    return days


def plot(days: pd.DataFrame, picture: str) -> None:
    figure = Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    labels = days.index.str[5:]
    for axes, right, wrong, title in (
        (above, "underlying_price", "vendor_price", "Underlying, $"),
        (below, "intrinsic_value", "vendor_value", "Intrinsic value, $"),
    ):
        axes.plot(labels, days[right], "o-", label="By OCC's memo: WYND + WH")
        axes.plot(labels, days[wrong], "x--", color="tab:red", label="By the vendor: WYND alone")
        axes.set_ylabel(title)
    above.axhline(STRIKE, color="gray", linewidth=1, label="Strike")
    above.set_title(f"Ten WYN July {STRIKE} calls through the spin-off of 2018-06-01")
    above.legend()
    figure.savefig(picture)


if __name__ == "__main__":
    picture = sys.argv[1] if len(sys.argv) > 1 else "through_an_event.png"
    print((days := carry()).to_string())
    plot(days, picture)
    print(f"Saved {picture}")
