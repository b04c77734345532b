"""NumPy's generators, named as the streams are, for draws that are made outside the kernels."""

import numpy as np

from gridrisk.reliability_core.streams import stream_key


def generator(seed: int, purpose: str, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream_key(purpose)), number])
