"""What crack growth costs: an explicit run beside the same with a standing crack, and thirty steps of fatigue.

python benches/growth.py CUTWAVE [REPEATS]
"""

import resource
import statistics
import sys
from dataclasses import dataclass
from typing import Any

from harness import WORK, Changes, measure, settings

GRID: Changes = {"h": 0.0002}
FATIGUE: Changes = {"analysis.fatigue.extension": 0.027, "analysis.fatigue.increment": 0.0009}
OUTPUTS: dict[str, Changes] = {"no frames": {"output.frames": 0}, "20 frames": {}}


@dataclass(frozen=True)
class Cost:
    summary: Any
    seconds: float


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(cutwave: str, scenario: str, changes: Changes) -> Cost:
    """The CPU time of a whole run on one thread, without the estimate of its error."""
    options = ["--json", "--quiet", "--threads", "1", "--out", str(WORK / "growth")]
    before = cpu_seconds()
    run = measure(cutwave, "run", scenario, *options, *settings(changes | {"accuracy.estimate": False}))
    return Cost(run.report, cpu_seconds() - before)


def compare(cutwave: str, label: str, changes: Changes, repeats: int) -> None:
    standing = changes | {"cracks.0.growth": None}
    pairs = [(cost(cutwave, "kalthoff", changes), cost(cutwave, "kalthoff", standing)) for _ in range(repeats)]
    growing_seconds = statistics.median(growing.seconds for growing, _ in pairs)
    standing_seconds = statistics.median(still.seconds for _, still in pairs)
    ratio = statistics.median(growing.seconds / still.seconds for growing, still in pairs)
    summary = pairs[0][0].summary
    print(
        f"kalthoff, {summary['mesh']['nodes']} nodes, {summary['steps']} steps, {label}: "
        f"{growing_seconds:.1f} s growing, {standing_seconds:.1f} s standing, ratio {ratio:.2f}"
    )


def main(cutwave: str, repeats: int) -> None:
    for label, output in OUTPUTS.items():
        compare(cutwave, label, GRID | output, repeats)
    fatigue = cost(cutwave, "fatigue_hole", FATIGUE)
    summary = fatigue.summary
    print(f"fatigue_hole, {summary['mesh']['unknowns']} unknowns, {summary['steps']} steps: {fatigue.seconds:.1f} s")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 3)
