"""`python -m benchmarks [GROUP ...]` prints a Markdown table, and fails if a target is missed."""

import argparse
import platform
import sys
from importlib import metadata

from benchmarks import (
    bases,
    batches,
    calls,
    cluster,
    coresets,
    files,
    formats,
    groups,
    kills,
    lab,
    planned,
    planning,
    sampling,
    scaling,
)
from benchmarks.measure import has_avx512
from oblivious.runtime.threads import thread_limit

GROUPS = {
    "bases": bases.comparisons,
    "batches": batches.comparisons,
    "calls": calls.comparisons,
    "cluster": cluster.comparisons,
    "coresets": coresets.comparisons,
    "files": files.comparisons,
    "formats": formats.comparisons,
    "groups": groups.comparisons,
    "kills": kills.comparisons,
    "lab": lab.comparisons,
    "planned": planned.comparisons,
    "planning": planning.comparisons,
    "sampling": sampling.comparisons,
    "scaling": scaling.comparisons,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    chosen = parser.parse_args().groups or list(GROUPS)
    if unknown := set(chosen) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    packages = "numba", "numpy", "datasketches", "diffprivlib"
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"{thread_limit()} threads, Python {platform.python_version()}, {versions}")
    print(
        f"The targets are those for a processor {'with' if has_avx512() else 'without'} AVX-512.\n"
    )
    print("| comparison | medians | ratio (quartiles) | target |\n| --- | --- | --- | --- |")
    missed = 0
    for group in chosen:
        for comparison in GROUPS[group]():
            print(comparison.row(), flush=True)
            missed += not comparison.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
