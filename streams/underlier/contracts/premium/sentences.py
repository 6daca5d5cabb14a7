"""A premium's figures in plain words."""

from collections.abc import Iterator, Mapping

from underlier.contracts.figures import dollars
from underlier.contracts.premium.figures import PremiumFigures


def premium_sentences(figures: PremiumFigures) -> Iterator[str]:
    if (time_value := figures.time_value) is not None:
        yield (
            f"Of that premium, {dollars(time_value)} is time value."
            if time_value >= 0
            else f"That premium is {dollars(-time_value)} less than its intrinsic value."
        )
    if figures.iv is not None:
        yield f"It implies a volatility of {figures.iv:.1%} in what is delivered, cash aside."
    elif figures.iv_problem:
        yield f"No volatility fits: {figures.iv_problem}."
    if figures.delta is not None and figures.leg_deltas:
        shares = describe_deltas(figures.leg_deltas)
        yield f"Its delta is {figures.delta:.3f}: one contract moves as {shares} would."


def describe_deltas(deltas: Mapping[str, float]) -> str:
    return ", ".join(f"{shares:+,.2f} {symbol}" for symbol, shares in deltas.items())
