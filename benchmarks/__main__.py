"""Print every ratio beside its target. Names on the command line pick some of the benchmarks."""

import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import psutil

from benchmarks.measure import stolen_share

_MODULES = [entry.name for entry in pkgutil.iter_modules([str(Path(__file__).parent)]) if entry.name != "__main__"]
BENCHMARKS = {
    f"{name}.{function.__name__}": function
    for name in _MODULES
    for function in getattr(import_module(f"benchmarks.{name}"), "BENCHMARKS", ())
}


def main(names: list[str]) -> None:
    chosen = [name for name in BENCHMARKS if not names or name.startswith(tuple(names))]
    if not chosen:
        sys.exit(f"no such benchmark; there are {', '.join(BENCHMARKS)}")
    for name in chosen:
        before = psutil.cpu_times()
        with tempfile.TemporaryDirectory() as scratch:
            for ratio in BENCHMARKS[name](Path(scratch)):
                target = f"{'>=' if ratio.at_least else '<='} {ratio.target:g}"
                verdict = "met" if ratio.met else "MISSED"
                print(f"{ratio.name:50} {ratio.value:6.2f}  {target:8} {verdict:7}{ratio.detail}", flush=True)
        if (share := stolen_share(before, psutil.cpu_times())) > 0.03:
            print(
                f"  the host of this virtual machine withheld {share:.0%} of the processor time asked for", flush=True
            )


main(sys.argv[1:])
