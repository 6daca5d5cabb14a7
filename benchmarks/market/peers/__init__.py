"""The other contenders. Each is run as `PROGRAM BROKER PREFIX BOOK throughput|latency`."""
