"""OCC contract adjustment memos in, synthetic underlying prices out."""
