"""What changed between two runs, and whether by more than sampling error."""

import io
import json
from dataclasses import dataclass
from itertools import takewhile
from pathlib import PurePath
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.folder import INDICES, read_record
from gridrisk.tasks.indices import COLUMNS
from gridrisk.tasks.locations import Written, get, given_folder
from gridrisk.tasks.problems import InputError, Problem

FALSE_ALARM = 0.01  # the chance that sampling alone marks any index as changed
VERDICTS = ("changed", "only in a", "only in b", "unclear", "within error", "same")
_SUBJECT = ["case", "method", "scope", "id"]
_KEY = [*_SUBJECT, "index"]
# These rest on the order of a few samples, and jump by many of their own errors where a distribution has gaps.
_BY_ORDER = r"_q\d|^c?var_\d|^median|^cumulative_share"
_EXACT_AMONG_SAMPLED = ("investment",)


@dataclass(frozen=True)
class Comparison:
    indices: pd.DataFrame
    threshold: float  # in standard errors of a difference
    keys: dict[str, tuple[Any, Any]]  # the study's keys and the versions that differ
    inputs: dict[str, str]  # by file: "changed", "only in a" or "only in b"
    same_seed: bool
    partial: tuple[str, ...]  # the runs that left parts out


def _run(written: Written) -> tuple[dict[str, Any], pd.DataFrame]:
    folder = given_folder(written)
    record, data = read_record(folder), get(folder / INDICES)
    if "status" not in record:
        raise InputError(Problem("holds no Gridrisk results", str(folder)))
    if record["status"] not in ("complete", "partial"):
        raise InputError(Problem("holds a run that has not finished; run the study again to resume it", str(folder)))
    try:
        table = pd.read_csv(io.BytesIO(data or b""), dtype=str, keep_default_na=False)[list(COLUMNS)]
        for name in ("value", "std_error"):
            table[name] = np.array([cell or "nan" for cell in table[name]], float)
    except (ValueError, KeyError):
        cause = "is missing or has been edited; run the study again to write it"
        raise InputError(Problem(cause, str(folder / INDICES))) from None
    for name in ("case", "id"):
        table[name] = table[name].str.replace(r"^'(?=[=+\-@])", "", regex=True)
    return record, table.assign(repeat=table.groupby(_KEY).cumcount())


def _flat(value: Any, key: str = "") -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {key: value}
    return {k: v for name, inner in value.items() for k, v in _flat(inner, f"{key}.{name}".lstrip(".")).items()}


def _by_name(hashes: dict[str, str]) -> dict[str, str]:
    """Less the folder that they share, so that next month's copy of a file is still that file."""
    paths = [PurePath(name.replace("\\", "/")).parts for name in hashes]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*(p[:-1] for p in paths), strict=False))))
    return {"/".join(parts[shared:]): digest for parts, digest in zip(paths, hashes.values(), strict=True)}


def _unconfirmed(table: pd.DataFrame, sampled: pd.Series, changed: pd.Series) -> pd.Series:
    """The indices whose errors settle nothing, unless a sound one of the same subject has `changed` too."""
    # A rank, a maximum or a p-value has no error, yet varies from one sample to the next.
    no_error = ~sampled & sampled.groupby(table["method"]).transform("any") & ~table["index"].isin(_EXACT_AMONG_SAMPLED)
    weak = no_error | (sampled & table["index"].str.contains(_BY_ORDER))
    return weak & ~(changed & ~weak).groupby([table[key] for key in _SUBJECT]).transform("any")


def _judged(a: pd.DataFrame, b: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    keys = [*_KEY, "unit", "repeat"]
    table = a.assign(place=np.arange(len(a))).merge(b, "outer", keys, suffixes=("_a", "_b"), indicator=True)
    table = table.sort_values("place", kind="stable", ignore_index=True)
    before, after, errors = table["value_a"], table["value_b"], table[["std_error_a", "std_error_b"]]
    sampled, difference = errors.notna().any(axis=1), after - before
    error = np.sqrt((errors**2).sum(axis=1)).where(sampled & difference.notna())
    tested = error > 0
    # Among thousands of indices, some are three errors apart by chance.
    threshold = max(NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / max(tested.sum(), 1)), 3.0)
    apart = difference / error.where(tested)
    rules = {
        "only in a": table["_merge"] == "left_only",
        "only in b": table["_merge"] == "right_only",
        "same": np.isclose(before, after, rtol=1e-12, atol=0, equal_nan=True),
        "within error": apart.abs() <= 3,
        "unclear": (apart.abs() <= threshold) | (sampled & ~tested),  # a quantile of counts can jump with no error
    }
    rules["unclear"] |= _unconfirmed(table, sampled, pd.Series(~np.any(list(rules.values()), axis=0)))
    found = {"difference": difference, "difference_error": error, "errors_apart": apart}
    table = table.assign(**found, verdict=np.select(list(rules.values()), list(rules), "changed"))
    return table.drop(columns=["place", "repeat", "_merge"]), threshold


def compare_runs(a: Written, b: Written) -> Comparison:
    (first, before), (second, after) = _run(a), _run(b)
    if (kind := first["study"]["study"]) != (other := second["study"]["study"]):
        raise InputError(Problem(f"holds a {other} study, which cannot be compared with a {kind} one", str(b)))
    old, new = (_flat(record["study"] | {"versions": record["versions"]}) for record in (first, second))
    keys = {
        key: (old.get(key), new.get(key)) for key in old | new if json.dumps(old.get(key)) != json.dumps(new.get(key))
    }
    old, new = (_by_name(record["inputs"]) for record in (first, second))
    inputs = {
        name: "only in a" if name not in new else "only in b" if name not in old else "changed"
        for name in old | new
        if old.get(name) != new.get(name)
    }
    same_seed = first.get("seed") is not None and first.get("seed") == second.get("seed")
    partial = tuple(str(folder) for folder, record in ((a, first), (b, second)) if record["status"] == "partial")
    return Comparison(*_judged(before, after), keys, inputs, same_seed, partial)


def compare(a: Written, b: Written) -> pd.DataFrame:
    """Every index of two finished runs side by side, with their difference, its error and a verdict."""
    return compare_runs(a, b).indices
