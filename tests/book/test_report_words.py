"""How `reconcile` words a deliverable."""

from decimal import Decimal

from underlier.book.listings import words


def test_a_fee_is_subtracted_and_never_printed_as_negative_dollars():
    shares = [("BAY", Decimal(6))]
    assert words(shares, Decimal("-0.09")) == "6 BAY - $0.09"
    assert words([], Decimal("-0.09")) == "-$0.09"
    assert words(shares, Decimal(1250)) == "6 BAY + $1,250.00"
