"""Print every ratio beside its target. Names on the command line pick some of the benchmarks."""

import sys
import tempfile
from pathlib import Path

from benchmarks import distribution, startup

BENCHMARKS = {function.__name__: function for module in (startup, distribution) for function in module.BENCHMARKS}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown: {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            for ratio in BENCHMARKS[name](Path(scratch)):
                target = f"{'>=' if ratio.at_least else '<='} {ratio.target:g}"
                verdict = "met" if ratio.met else "MISSED"
                print(f"{ratio.name:50} {ratio.value:6.2f}  {target:8} {verdict:7}{ratio.detail}", flush=True)


main(sys.argv[1:])
