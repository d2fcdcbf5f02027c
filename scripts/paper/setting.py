"""The paper's default graphs, and how the study reports."""

import io
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

REGULAR = "regular:n=2000,degree=5"
RANDOM = "random:n=2000,p=0.002"
POWER_LAW = "barabasi-albert:n=2000,m=2"  # The model behind Brite's generator.
DEFAULT_GRAPHS = {"regular": REGULAR, "random": RANDOM, "power-law": POWER_LAW}
NODES = 2000


@dataclass(frozen=True)
class Setting:
    folder: Path
    seed: int
    quick_replicas: int | None

    def replicas(self, full: int) -> int:
        return self.quick_replicas or full

    def save(self, figure: Figure, number: int) -> None:
        """With a palette, which makes the file a third of the size."""
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100)
        picture = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        picture.save(self.folder / f"paper-{number}.png", optimize=True)


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def finding(claim: str, holds: bool, evidence: str) -> None:
    print(f"  {'holds' if holds else 'FAILS'}  {claim}\n         {evidence}", flush=True)
