"""Outage logs drawn from known laws with NumPy alone, and small studies of assets."""

from pathlib import Path

import numpy as np
import pandas as pd

PLAIN_ASSET = {
    "asset_id": "A",
    "annual_revenue_brl": 525_600,
    "short_fraction": 0.6,
    "ttf_shape": 0.7,
    "ttf_scale_h": 1500,
    "short_shape": 1.3,
    "short_scale_min": 3,
    "long_log_mean_ln_min": 4.5,
    "long_log_sd": 1.1,
}


def write_assets(*changes, file="assets.csv"):
    """One asset for each mapping of changes to the plain one."""
    rows = [PLAIN_ASSET | {"asset_id": f"A{k}"} | change for k, change in enumerate(changes or [{}])]
    pd.DataFrame(rows).to_csv(file, index=False)
    return str(Path(file))


def draw_outages(asset, years, generator):
    """Start hours, minutes and shortness of the outages of an asset that has long been in service."""
    clock, found = -30 * 8760.0, []
    while (clock := clock + asset["ttf_scale_h"] * generator.weibull(asset["ttf_shape"])) < years * 8760:
        short = generator.random() < asset["short_fraction"]
        if short:
            minutes = asset["short_scale_min"] * generator.weibull(asset["short_shape"])
        else:
            minutes = generator.lognormal(asset["long_log_mean_ln_min"], asset["long_log_sd"])
        found += [(clock, minutes, short)] * (clock >= 0)
        clock += minutes / 60
    start, minutes, short = np.array(found).reshape(-1, 3).T
    return start, minutes, short.astype(bool)


def draw_log(assets, years, generator, opened="2006-01-01"):
    """A log to the second. The rare outage that rounding would make overlap the one before is dropped."""
    parts = []
    for asset in assets:
        start, minutes, short = draw_outages(asset, years, generator)
        minutes = np.maximum(minutes.round(2), 0.01)
        apart = np.append(True, np.diff(start) * 60 - minutes[:-1] > 0.05)[: start.size]
        moments = np.datetime64(opened, "s") + np.round(start * 3600).astype("m8[s]")
        columns = {"start": moments, "duration_min": minutes, "outage_class": np.where(short, "short", "long")}
        parts.append(pd.DataFrame({"asset_id": asset["asset_id"], **columns})[apart])
    return pd.concat(parts).sort_values("start", ignore_index=True)
