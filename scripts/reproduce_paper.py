"""Redo Section VI of the paper: print its table and findings, and save Figures 3 to 9."""

import argparse
from pathlib import Path

from paper import bounds, stability, strategies, threshold, topology
from paper.setting import Setting

_DEFAULT_FOLDER = Path(__file__).resolve().parents[1] / "docs" / "figures"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=_DEFAULT_FOLDER, help="default: docs/figures"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--replicas", type=int, help="for a quick look, in place of the full counts"
    )
    given = parser.parse_args()
    if given.seed < 0 or (given.replicas is not None and given.replicas < 2):
        parser.error("the seed must be 0 or more, and replicas 2 or more")
    try:
        given.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {given.folder}: {error.strerror}")
    setting = Setting(given.folder, given.seed, given.replicas)
    topology.figure_2()
    stability.figure_3(setting)
    topology.figure_4(setting)
    strategies.figure_5(setting)
    bounds.figures_6_to_8(setting)
    threshold.figure_9(setting)
    print(f"\nThe figures are in {given.folder}")


if __name__ == "__main__":
    main()
