"""The libraries that only some users need."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from gridrisk.tasks.problems import InputError, Problem


def _missing(module: str, extra: str, purpose: str, why: str) -> InputError:
    command = f'in your clone of Gridrisk, run: pip install ".[{extra}]"'
    return InputError(Problem(f"{purpose} needs the package {module}, which {why}; {command}"))


def check_installed(module: str, extra: str, purpose: str) -> None:
    """Like `require`, for a library that another process will load."""
    if find_spec(module) is None:
        raise _missing(module, extra, purpose, "is not installed")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library of an extra, or say how to install it. `purpose` starts the sentence."""
    check_installed(module.partition(".")[0], extra, purpose)
    try:
        return import_module(module)
    except ImportError as error:
        raise _missing(module, extra, purpose, f"does not load ({error})") from None
