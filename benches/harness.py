"""Runs cutwave and the peers in child processes, and measures them."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "outputs" / "bench"
DEFAULT_SAMPLES = 2000
FIRST_RELEASE = "6942ad4"

Changes = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """What a process printed as JSON, with its wall time and its peak memory."""

    report: Any
    seconds: float
    peak_bytes: float

    @property
    def rate(self) -> float:
        """Node-steps per second."""
        if "node_steps_per_s" in self.report:
            return float(self.report["node_steps_per_s"])
        return float(self.report["mesh"]["nodes"] * self.report["steps"] / self.report["seconds"]["solve"])


def measure(*command: object) -> Run:
    words = [str(word) for word in command]
    start = time.perf_counter()
    child = subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
    output = child.stdout.read() if child.stdout else ""
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"this failed: {' '.join(words)}")
    return Run(json.loads(output[output.index("{") :]), time.perf_counter() - start, usage.ru_maxrss * 1024)


def peer(script: str, *options: object) -> Run:
    return measure(sys.executable, ROOT / "benches" / "peers" / f"{script}.py", *options)


def limits() -> Any:
    """What one core can do just now."""
    return measure(
        "cargo", "bench", "-q", "--locked", "--features=mpi", "--manifest-path", ROOT / "Cargo.toml", "--bench=limits"
    ).report


def conforming_mesh(dim: int, size: float) -> Path:
    """The peers' mesh of the holed plate or cube, kept between runs."""
    path = WORK / f"mesh_{dim}d_{size:.3g}.msh"
    if not path.exists():
        peer("make_mesh", "--dim", dim, "--h", size, "--mesh", path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def first_release() -> Path:
    """Its binary, built from the history of the repository and kept between runs."""
    folder = WORK / FIRST_RELEASE
    binary = folder / "target" / "release" / "cutwave"
    if not binary.exists():
        folder.mkdir(exist_ok=True)
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x"], cwd=folder, check=True, input=archive.stdout)
        subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir=target"], cwd=folder, check=True)
    return binary


@dataclass(frozen=True)
class Cutwave:
    binary: Path
    has_estimate: bool = True

    def check(self, scenario: str, changes: Changes) -> Run:
        return measure(self.binary, "check", scenario, "--json", *settings(changes))

    def run(
        self,
        scenario: str,
        changes: Changes,
        threads: int = 1,
        ranks: int = 1,
        folder: str = "run",
        is_plain: bool = True,
    ) -> Run:
        """A run with the default outputs. A plain one has no frames and no estimate of the error."""
        launch: list[object] = [self.binary, "run"] if ranks == 1 else ["mpirun", "-n", ranks, self.binary, "run"]
        options = ["--json", "--quiet", "--threads", threads, "--out", WORK / folder]
        if is_plain:
            changes = changes | {"output.frames": 0} | ({"accuracy.estimate": False} if self.has_estimate else {})
        return measure(*launch, scenario, *options, *settings(changes))

    def shortened(self, scenario: str, changes: Changes, node_steps: float) -> Changes:
        """The start of a run, with as many steps between samples as the whole has."""
        whole = self.check(scenario, changes).report
        fraction = min(1.0, node_steps / (whole["mesh"]["nodes"] * whole["steps"]))
        return changes | {
            "analysis.explicit.end_time": fraction * whole["steps"] * whole["time_step"]["used"],
            "output.samples": max(2, round(fraction * DEFAULT_SAMPLES)),
        }


def settings(changes: Changes) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]
