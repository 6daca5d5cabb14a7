"""The public Python API. Import it from `underlier`, which loads each part on first use.

Only `running.py` loads a Kafka client, so the others import it where they need a broker.
"""
