"""The smallest study that the block runner can run."""

import numpy as np

from gridrisk.reliability_core.estimates import moments, worst_beta


def throw(seed, first, rows):
    return {"score": np.random.default_rng([seed, first]).integers(0, 6, (100, 2))[:rows].astype("f4")}


def throw_until(last, first, rows):
    if first >= last:
        raise OSError("disk full")
    return throw(7, first, rows)


def summarise(arrays, first):
    return {"score": moments(arrays["score"])}


def beta(summary):
    return worst_beta(summary["score"].estimate)
