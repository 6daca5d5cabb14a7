"""A reason to think that a root's terms, or its price, are not those of today."""

from typing import NamedTuple, Self

from pydantic import Field

from underlier.model.record import Part


class Doubt(Part):
    code: str
    message: str = Field(description="The evidence, and the remedy")


class Ground(NamedTuple):
    """A doubt, the name of its evidence, by which it is settled, and whether it takes the price."""

    doubt: Doubt
    evidence: str
    withholds: bool

    @classmethod
    def of(cls, code: str, evidence: str, message: str, withholds: bool = False) -> Self:
        return cls(Doubt(code=code, message=message), evidence, withholds)
