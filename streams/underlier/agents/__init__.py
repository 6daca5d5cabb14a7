"""The Faust agents and the worker that runs them."""
