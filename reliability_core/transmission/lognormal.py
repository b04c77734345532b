"""The lognormal summary of a yearly penalty, and the insurance prices that follow from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.histograms import Histogram


def implied_mean(mu: float, sigma: float) -> float:
    return math.exp(mu + sigma**2 / 2)


def exceedance(mu: float, sigma: float, threshold: float) -> float:
    return float(ndtr((mu - math.log(threshold)) / sigma))


def whole_premium(mu: float, sigma: float, threshold: float) -> float:
    """E[X; X > threshold]: the price of a cover that refunds all of a bad year's penalty."""
    return implied_mean(mu, sigma) * exceedance(mu + sigma**2, sigma, threshold)


def stop_loss(mu: float, sigma: float, threshold: float) -> float:
    return whole_premium(mu, sigma, threshold) - threshold * exceedance(mu, sigma, threshold)


@dataclass(frozen=True)
class Lognormal:
    """The mean and deviation of ln X, as estimated, with their covariance. All NaN if there is no such summary."""

    mu: float = math.nan
    sigma: float = math.nan
    covariance: tuple[float, float, float] = (math.nan,) * 3  # of mu, of sigma, and between them

    def of(self, function: Callable[..., float], *arguments: float) -> Estimate:
        """A function of (mu, sigma), with its error by the delta method."""
        mu, sigma, step = self.mu, self.sigma, 1e-4 * self.sigma
        by_mu = (function(mu + step, sigma, *arguments) - function(mu - step, sigma, *arguments)) / (2 * step)
        by_sigma = (function(mu, sigma + step, *arguments) - function(mu, sigma - step, *arguments)) / (2 * step)
        variance = np.dot([by_mu**2, by_sigma**2, 2 * by_mu * by_sigma], self.covariance)
        return Estimate(function(mu, sigma, *arguments), np.sqrt(np.maximum(variance, 0.0)))

    def cumulative(self, values: np.ndarray) -> np.ndarray:
        return ndtr((np.log(values) - self.mu) / self.sigma)

    def distance(self, histogram: Histogram, scale: float) -> Estimate:
        """The Kolmogorov-Smirnov distance to a one-column histogram, whose values are multiplied by `scale`.

        Its error is that of the empirical probability where the gap is widest, for independent years.
        """
        if math.isnan(self.mu):
            return Estimate(math.nan, math.nan)
        counts, years = histogram.bins["count"], histogram.bins["count"].sum()
        empirical = np.append(np.cumsum(counts) - counts, np.cumsum(counts)) / years
        fitted = self.cumulative(scale * np.append(histogram.bins["low"], histogram.bins["high"]).astype(float))
        widest = np.abs(empirical - fitted).argmax()
        chance = fitted[widest]
        return Estimate(abs(empirical[widest] - chance), math.sqrt(chance * (1 - chance) / years))
