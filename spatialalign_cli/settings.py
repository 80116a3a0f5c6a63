"""Every choice a user can make, and the limits. Imports nothing heavy, so `--help` stays quick."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

Cost: TypeAlias = Literal["population", "share", "units"]
Method: TypeAlias = Literal["auto", "scan", "lpt", "envy", "exact"]
Contiguity: TypeAlias = Literal["rook", "queen"]
Islands: TypeAlias = Literal["link", "separate"]
Uncovered: TypeAlias = Literal["separate", "drop", "error"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Interval: TypeAlias = Literal["fay-feuer", "tiwari"]

MAX_UNITS = 2_000_000
MAX_TABLE_ROWS = 50_000_000
MAX_COLLECTIONS = 100
MAX_UNZIPPED_BYTES = 20 * 2**30


@dataclass(frozen=True)
class CollectionFields:
    name: str
    support_field: str
    population_field: str


@dataclass(frozen=True)
class StratumFields:
    name: str
    population_field: str
    cases_field: str | None = None


@dataclass(frozen=True)
class Reading:
    """How to find collections, or strata, in the layers."""

    layers: tuple[str, ...] = ()
    id_fields: tuple[str, ...] = ()
    support_field: str | None = None
    population_field: str | None = None
    collections: tuple[CollectionFields, ...] = ()
    strata: tuple[StratumFields, ...] = ()
    age_field: str | None = None
    cases_field: str | None = None
    uncovered: Uncovered = "separate"
    encoding: str | None = None
    decimal: DecimalMark | None = None


@dataclass(frozen=True)
class Rules:
    """What makes two units neighbours."""

    contiguity: Contiguity = "rook"
    islands: Islands = "link"
    tolerance: float | None = None  # metres; None picks one from the size of the units


@dataclass(frozen=True)
class Solving:
    method: Method = "auto"
    seed: int = 0
    effort: float = 1.0
    time_limit: float | None = None


@dataclass(frozen=True)
class Minimum:
    """A least population or case count, for all collections and for named ones."""

    everywhere: float | Literal["inputs"] = 0.0
    named: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Rating:
    per: float = 100_000
    years: float = 1
    interval: Interval = "fay-feuer"
    confidence: float = 0.95
    suppress_under: int = 16


@dataclass(frozen=True)
class Files:
    sources: tuple[Path, ...]
    units: Path | None = None
    units_layer: str | None = None
    populations: Path | None = None
    weights: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [*self.sources, *(path for path in (self.units, self.populations, self.weights) if path is not None)]


@dataclass(frozen=True)
class Goal:
    """What an alignment minimises, and what it must respect."""

    cost: Cost = "population"
    min_population: Minimum = field(default_factory=Minimum)
    within: str | None = None
    by: str | None = None

    @property
    def boundaries(self) -> tuple[str, ...]:
        return tuple(name for name in (self.within, self.by) if name is not None)


@dataclass(frozen=True)
class Aggregating:
    min_population: Minimum
    min_cases: Minimum = field(default_factory=Minimum)
    within: str | None = None
    seed: int = 0
    effort: float = 1.0
    jobs: int | None = None
