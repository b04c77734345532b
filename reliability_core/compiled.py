"""Compilation of kernels, with a cache that cannot go stale."""

import hashlib
import os
import re
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

_CORE = Path(__file__).resolve().parent
_DECORATING = threading.Lock()
_IMPORT = re.compile(r"^\s*from (gridrisk\.reliability_core[\w.]*) import", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = _CORE.joinpath(*module.split(".")[2:])
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")


@cache
def source_digest(module: str) -> str:
    """A hash of a core module's source and of all that it imports from the core, however indirectly."""
    modules = [module]
    for name in modules:
        modules.extend(sorted(set(_IMPORT.findall(_source(name))) - set(modules)))
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:16]


@cache
def _cache_folder(module: str) -> str | None:
    # numba notices edits to a kernel's own file only, not to what it calls, hence the digest.
    user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for parent in (numba.config.CACHE_DIR, _CORE / "__pycache__", user_cache):
        if not parent:
            continue
        try:
            folder = Path(parent).expanduser() / "gridrisk-kernels" / source_digest(module)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return str(folder)
    return None


def _cached(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    # numba reads the folder while decorating; the user's own kernels keep theirs. Threads may import at once.
    with _DECORATING:
        folder = _cache_folder(function.__module__)
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            return numba.njit(nogil=True, cache=folder is not None, error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = previous


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile once per installation, releasing the GIL so that worker threads run side by side."""
    return _cached(function, _nrt=True)


def hot_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that allocates nothing, and so can do without counting references to its arrays."""
    return _cached(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of a hot loop, compiled into each caller so that its values stay in registers."""
    return numba.njit(nogil=True, forceinline=True, error_model="numpy", _nrt=False)(function)


@intrinsic
def likely(_context: Any, _condition: Any) -> Any:
    """`condition`, marked as nearly always true, so that the rare branch costs the loop no registers."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit, bit]))
        return builder.call(expect, [arguments[0], bit(1)])

    return numba.boolean(numba.boolean), generate
