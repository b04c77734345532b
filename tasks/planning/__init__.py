"""The steps of a planning study."""
