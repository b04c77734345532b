"""Feeder reliability: one network model, one fault analysis, two ways to evaluate it."""
