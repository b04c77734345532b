"""Steps of the calendar. NumPy is to stop adding bare integers to dates."""

import numpy as np

MINUTE, MONTH, YEAR = np.timedelta64(1, "m"), np.timedelta64(1, "M"), np.timedelta64(1, "Y")
