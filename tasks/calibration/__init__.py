"""The steps of the calibration study."""
