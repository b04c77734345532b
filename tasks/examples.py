"""The example studies shipped in the package."""

import shutil
from pathlib import Path

from gridrisk import configs
from gridrisk.tasks.problems import InputError, Problem, suggestion

_EXAMPLES = Path(configs.__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _EXAMPLES.glob("*/study.yaml"))


def example_study(name: str) -> Path:
    if name not in (names := example_names()):
        hint = suggestion(name, names) or f"; there are {', '.join(names)}"
        raise InputError(Problem(f"no such example{hint}", name))
    return _EXAMPLES / name / "study.yaml"


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example and its data into `folder`, replacing nothing, and return its study file."""
    source = example_study(name).parent
    files = [path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file()]
    taken = [Problem("already exists; choose another folder", str(folder / f)) for f in files if (folder / f).exists()]
    if taken:
        raise InputError(*taken)
    try:
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, folder / file)  # contents only: an installation may be read-only
    except OSError as error:
        raise InputError(Problem(f"cannot be written to: {error.strerror}", str(folder))) from None
    return folder / "study.yaml"
