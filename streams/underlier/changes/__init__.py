"""What changed in the book: finding it, keeping what touches a desk's positions, and sending it."""
