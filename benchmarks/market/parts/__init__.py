"""The parts of a run. Each measures one contender and returns its figures."""
