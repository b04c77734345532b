"""Observed indices and failure data from a log of interruptions."""
