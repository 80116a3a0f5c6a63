"""Read a user's standard population."""

from ..errors import InputError, few
from ..files.fields import AGE, POPULATION, Role, choose
from ..files.layer import Layer
from ..files.numbers import read_counts
from ..files.values import read_labels
from ..notes import Notes
from ..settings import Reading
from .standardising import Standard

STRATUM = Role("stratum", 'a column called "age"', AGE.usual)
WEIGHT = Role("standard population", 'a column called "standard"', "standard(population|pop)?|weight")


def read_standard(layer: Layer, reading: Reading, notes: Notes) -> Standard:
    names = read_labels(layer, choose([layer], STRATUM, None)[1], notes)
    if None in set(names) or len(set(names)) < len(names):
        raise InputError(f"{layer.origin}: a standard needs exactly one named row per stratum, not {few(names, 25)}.")
    role = WEIGHT if any(map(WEIGHT.fits, layer.fields)) else WEIGHT._replace(usual=POPULATION.usual)
    values = read_counts(layer, choose([layer], role, None)[1], names, reading.decimal, notes)
    notes.raise_faults()
    return Standard(layer.origin, dict(zip(names, values.tolist(), strict=True)))
