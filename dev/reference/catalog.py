"""Records what the fixtures hold. The tests of smoothier-formats read it from `expected.tsv`."""

from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

ROWS, COLUMNS = 5, 8
RUN = datetime(2025, 6, 1, 6, tzinfo=timezone.utc)
# PROBES has the rows and the columns of the cells whose places are recorded.
PROBES = ([0, 0, -1, -1, 1], [0, -1, 0, -1, 2])


@dataclass
class Pattern:
    """Gives values by a formula that the tests repeat. `zero` is the value of a count of 0."""

    seed: int = 0
    scale: float = 0.25
    offset: float = 0
    has_holes: bool = False
    zero: float | None = None

    def counts(self) -> Any:
        y, x = np.indices((ROWS, COLUMNS))
        counts = (7 * x + 13 * y + x * y + 5 * self.seed) % 23
        return np.ma.masked_where(((x + 2 * y) % 7 == 3) & self.has_holes, counts)

    def values(self) -> Any:
        values = self.offset + self.scale * self.counts().astype(float)
        return values if self.zero is None else np.ma.where(self.counts() == 0, self.zero, values)


@dataclass
class Expected:
    """Describes a slice that a reader must find.

    Times are in minutes from RUN. `places` are the slice's longitudes and latitudes, and `level` is
    its vertical level.
    """

    names: str
    units: str | None
    places: Any
    pattern: Pattern = field(default_factory=Pattern)
    valid: float | None = None
    period: float | None = None
    reference: float | None = None
    level: float | None = None
    member: float | None = None

    def cells(self) -> list[Any]:
        places = None if self.places is None else np.array([x[PROBES] for x in self.places]).T
        pattern = self.pattern
        return [
            *[self.names, self.units, self.valid, self.period, self.reference],
            *[self.level, self.member, pattern.seed, pattern.scale, pattern.offset],
            *[int(pattern.has_holes), pattern.zero],
            None if places is None else " ".join(f"{round(x, 5)}" for x in places.ravel()),
        ]


class Catalog:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.slices: dict[str, list[Expected]] = {}
        self.refusals: dict[str, str] = {}
        self.points: list[str] = []

    def add(self, name: str, slices: list[Expected]) -> Path:
        self.slices[name] = slices
        return self.folder / name

    def add_points(self, name: str) -> Path:
        self.points.append(name)
        return self.folder / name

    def refuse(self, name: str, words: str) -> Path:
        """Records a file that the readers must refuse, with a reason that holds these `words`."""
        self.refusals[name] = words
        return self.folder / name

    def save(self) -> None:
        def write(name: str, head: str, rows: list[Any]) -> None:
            lines = [["NA" if x is None else str(x) for x in row] for row in [head.split(), *rows]]
            (self.folder / name).write_text("".join("\t".join(line) + "\n" for line in lines))

        head = "file names units valid period reference level member seed scale offset holes zero"
        rows = [
            [name, *expected.cells()] for name, slices in self.slices.items() for expected in slices
        ]
        write("expected.tsv", f"{head} places", rows)
        write("refused.tsv", "file words", list(self.refusals.items()))
        write("points.tsv", "file", [[name] for name in self.points])
