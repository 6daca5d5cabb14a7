"""The closer, which publishes each day's closes from a process of its own."""
