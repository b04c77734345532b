"""Contracts on a distribution study: their keys, settlement and report."""
