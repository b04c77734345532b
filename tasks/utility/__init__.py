"""The steps of a distribution study over many networks."""
