"""Every choice a user can make, and the limits. Imports nothing heavy, so `--help` stays quick."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Cost: TypeAlias = Literal["population", "share", "units"]
Method: TypeAlias = Literal["auto", "scan", "lpt", "envy", "exact"]
Contiguity: TypeAlias = Literal["rook", "queen"]
Islands: TypeAlias = Literal["link", "separate"]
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
