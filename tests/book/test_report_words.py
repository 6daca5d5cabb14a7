"""How `reconcile` words a deliverable."""

from decimal import Decimal

from underlier.book.listings import deliverable_text


def test_a_fee_is_subtracted_and_never_printed_as_negative_dollars():
    shares = [("BAY", Decimal(6))]
    assert deliverable_text(shares, Decimal("-0.09")) == "6 BAY - $0.09"
    assert deliverable_text([], Decimal("-0.09")) == "-$0.09"
    assert deliverable_text(shares, Decimal(1250)) == "6 BAY + $1,250.00"
