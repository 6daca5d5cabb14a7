"""What a memo says beside its terms: the memos it voids, events on securities, and expiries."""
