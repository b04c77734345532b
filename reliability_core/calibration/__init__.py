"""Making failure data agree with observed indices."""
