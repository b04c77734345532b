"""The steps of the spares study."""
