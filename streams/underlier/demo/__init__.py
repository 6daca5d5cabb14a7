"""What `underlier demo` plays: the sample memos as if they were new, and a simulated feed."""
