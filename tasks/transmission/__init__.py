"""The steps of the transmission study."""
