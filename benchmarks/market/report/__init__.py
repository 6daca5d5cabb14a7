"""The figures as verdicts, tables and a chart."""
