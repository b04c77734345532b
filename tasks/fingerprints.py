"""A study's identity: a hash of what it computes from, however its files were saved or named."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np
from pydantic import BaseModel


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        # Without defaults, so that a key added by a later release leaves stored studies the same.
        return value.model_dump(mode="json", exclude_defaults=True)
    if dataclasses.is_dataclass(value):
        return {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.metadata.get("fingerprint") != "if set" or getattr(value, field.name) is not field.default
        }
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return value.tolist()
        numbers = value.astype("<f8")
        if value.dtype.kind == "f" and not np.isfinite(numbers).all():
            numbers = np.nan_to_num(numbers, nan=-1.0)
        return hashlib.sha256(numbers.tobytes()).hexdigest()
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def fingerprint(**parts: Any) -> str:
    """Parts that are None are left out, as if they had never been given."""
    given = {name: part for name, part in parts.items() if part is not None}
    return hashlib.sha256(json.dumps(given, default=_plain, sort_keys=True).encode()).hexdigest()
