"""What a holder asks with little in hand: a bare root, why it exists, a broker's deliverable."""
