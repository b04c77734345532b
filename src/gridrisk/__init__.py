"""Gridrisk: how often supply will fail, what that will cost and how to lower the risk.

The names in `__all__` are the public API (docs/python.md). They load on first use, so that
importing the package, and `gridrisk --help`, stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridrisk.flows.runner import Results, run
    from gridrisk.reliability_core.estimates import Estimate, probability
    from gridrisk.tasks.comparison import compare
    from gridrisk.tasks.problems import InputError
    from gridrisk.tasks.results import open_results

__version__ = "0.1.0"
__all__ = ["Estimate", "InputError", "Results", "compare", "open_results", "probability", "run"]

_HOMES = {
    "Estimate": "reliability_core.estimates",
    "InputError": "tasks.problems",
    "Results": "flows.runner",
    "compare": "tasks.comparison",
    "open_results": "tasks.results",
    "probability": "reliability_core.estimates",
    "run": "flows.runner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridrisk' has no attribute {name!r}")
    return getattr(import_module(f"gridrisk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
