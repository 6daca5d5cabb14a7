"""A reason to think that a root's terms, or its price, are not those of today."""

from typing import NamedTuple, Self

from pydantic import Field

from underlier.model.record import Part

UNREAD_SENTENCE = "unread-sentence"


class Doubt(Part):
    """A reason to think that a root's terms, or its price, are out of date."""

    code: str
    message: str = Field(description="The evidence, and the remedy")


class DoubtEvidence(NamedTuple):
    """A doubt, with what the book needs to act on it.

    `key` names the evidence, so that a person's dismissal covers that evidence and no other.
    `withholds` says whether the doubt takes the price away.
    """

    doubt: Doubt
    key: str
    withholds: bool

    @classmethod
    def of(cls, code: str, key: str, message: str, withholds: bool = False) -> Self:
        return cls(Doubt(code=code, message=message), key, withholds)
