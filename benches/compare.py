"""Measure cutwave beside its peers, on blocks and on parts, and print each figure with its target.

Rates are millions of node-steps per second, on one thread unless a row says otherwise.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import blocks
import parts
import scaling
from bench import Bench
from figures import Figure
from harness import FIRST_RELEASE, WORK, Cutwave

ROWS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    row.__name__: row
    for row in (
        *(parts.answer, parts.bracket, parts.setup, parts.rod),
        *(blocks.plate, blocks.cube, blocks.meshes, blocks.accuracy, blocks.large, blocks.holes, blocks.huge),
        *(scaling.cores, scaling.plate_cores, scaling.seams, scaling.histories, scaling.memory),
        *(blocks.stl, blocks.steps, blocks.static, blocks.crack, blocks.taylor),
    )
}


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    cli.add_argument("--cutwave", type=Path, required=True, help="the binary, built with MPI")
    cli.add_argument("--released", type=Path, help=f"a binary of {FIRST_RELEASE}, which is otherwise built for `setup`")
    cli.add_argument("--scale", type=float, default=1, help="a factor on the cells along a side, for a quick trial")
    args = cli.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        cli.error(f"unknown rows: {', '.join(sorted(unknown))}")
    WORK.mkdir(parents=True, exist_ok=True)
    bench = Bench(Cutwave(args.cutwave), args.released, args.scale)
    print("| measure | value | target | met | from |\n| --- | --- | --- | --- | --- |")
    for name in args.rows or ROWS:
        for figure in ROWS[name](bench):
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main()
