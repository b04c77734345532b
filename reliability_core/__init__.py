"""Models and numerics: arrays and frozen objects in and out."""

HOURS_PER_YEAR = 8760.0


class LimitError(ValueError):
    """The model is past a stated limit of a method. The message says what to change."""
