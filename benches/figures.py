"""A measured figure with its target, and the ways to take a ratio on a machine whose speed drifts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from harness import Run

REPEATS = 5

Round = dict[str, Run]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    least: float | None = None
    most: float | None = None
    detail: str = ""

    def row(self) -> str:
        target, met = "", ""
        if self.least is not None:
            target, met = f"at least {self.least:g}", "yes" if self.value >= self.least else "NO"
        if self.most is not None:
            target, met = f"at most {self.most:g}", "yes" if self.value <= self.most else "NO"
        return f"| {self.name} | {self.value:.3g} | {target} | {met} | {self.detail} |"


def median(figures: Iterable[Figure]) -> Figure:
    ordered = sorted(figures, key=lambda figure: figure.value)
    return ordered[len(ordered) // 2]


def speedup(name: str, run: Run, other: Run, least: float | None = None, most: float | None = None) -> Figure:
    detail = f"rates {run.rate / 1e6:.3g} and {other.rate / 1e6:.3g}"
    return Figure(name, run.rate / other.rate, least, most, detail)


def alternated(name: str, run: Callable[[], Run], other: Callable[[], Run], least: float) -> Figure:
    """The median of several pairs of runs."""
    return median(speedup(name, run(), other(), least) for _ in range(REPEATS))


class Rounds:
    """Several runs in turn, several times over, so that each serves more than one ratio."""

    def __init__(self, **runs: Callable[[], Run]) -> None:
        self.rounds: list[Round] = [{key: run() for key, run in runs.items()} for _ in range(REPEATS)]

    def ratio(self, name: str, key: str, other: str, least: float | None = None, most: float | None = None) -> Figure:
        """The median of one run's rate over another's."""
        return median(speedup(name, runs[key], runs[other], least, most) for runs in self.rounds)
