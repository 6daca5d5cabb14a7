"""The flags that add volatility and deltas, and that choose how figures are written."""

from typing import Annotated

import typer

Rate = Annotated[
    str | None,
    typer.Option(
        "--rate",
        metavar="RATE",
        help="The interest rate, as 0.02 or 2%. Adds volatility and delta.",
    ),
]
DividendYield = Annotated[
    list[str] | None,
    typer.Option(
        "--dividend-yield",
        metavar="[SYM=]YIELD",
        help="With --rate: of all stocks, or of one. Default: none. Repeats.",
    ),
]
Floats = Annotated[
    bool, typer.Option("--floats", help="Write figures as doubles, not as exact decimals.")
]
