"""Timing, memory, and one line of the results."""

import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np

SEM = [sys.executable, "-m", "semcli"]


@dataclass(frozen=True)
class Line:
    work: str
    detail: str
    figure: float
    target: float
    unit: str = "times"
    at_most: bool = False

    def __str__(self):
        met = self.figure <= self.target if self.at_most else self.figure >= self.target
        target = f"{'at most' if self.at_most else 'at least'} {self.target:g}"
        return (
            f"| {self.work} | {self.detail} | {self.figure:,.{1 if self.figure < 30 else 0}f} "
            f"{self.unit} | {target} | {'met' if met else 'MISSED'} |"
        )


def faster(work, ours, theirs, target):
    return Line(work, f"{ours:.3g} s against {theirs:.3g} s", theirs / ours, target, "times as fast")


def slower(work, ours, theirs, target):
    return Line(work, f"{ours:.3g} s against {theirs:.3g} s", ours / theirs, target, "times as long", at_most=True)


def timed(work, repeats=3):
    """The answer, and the shortest of several times."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return answer, min(times)


def process(*command, repeats=1):
    return timed(lambda: subprocess.run([*map(str, command)], check=True, capture_output=True), repeats)[1]


def peak_megabytes(*command):
    """Of a process started by a small one, so that it inherits no high-water mark. Needs Linux or macOS."""
    watch = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    watch += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    peak = int(
        subprocess.run([sys.executable, "-c", watch, *map(str, command)], check=True, capture_output=True).stdout
    )
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def agree(ours, theirs, tolerance=1e-4):
    """A fast answer counts only if it is the peer's."""
    gap = np.abs(np.asarray(ours) - theirs).max() / np.abs(ours).max()
    if not gap <= tolerance:
        raise RuntimeError(f"the answers differ by {gap:.1e}")
