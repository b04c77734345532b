"""The steps of the history study."""
