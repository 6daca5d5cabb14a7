"""A reason to think that a root's terms, or its price, are not those of today."""

from pydantic import Field

from underlier.model.record import Part


class Doubt(Part):
    code: str
    message: str = Field(description="The evidence, and the remedy")
