"""The steps of a composite study."""
