"""The steps of the distribution study."""
