"""The ids and names by which a reader of a map would look for a place."""

import re
from collections import Counter

import numpy as np

from ..core.partitions import members
from ..core.problem import Ints, Objects
from ..files.layer import Layer
from ..files.values import read_labels, read_optional_ids
from ..notes import Notes
from .units import Units, locate

# Only fields that name a place are taken, so that no count comes along.
PLACE = re.compile(
    r"((area|county|tract|state|place|district|town|city)[ _.]?)?(name|names|namelsad)\d*|county|state|within_area",
    re.IGNORECASE,
)


def places_by_support(units: Units, table: Layer | None, id_field: str | None, support: Ints) -> list[list[str]]:
    """List each support's unit ids, then the names that the map or the table gives its units, commonest first."""
    quiet, names = Notes(quiet=True), []
    sources = [(Layer("", "", units.roster.reset_index(drop=True)), units.roster.index.to_numpy(object))]
    if table is not None and id_field is not None:
        sources.append((table, read_optional_ids(table, id_field, quiet)))
    for layer, ids in sources:
        unit = locate(ids, units.ids, "", quiet)
        for field in [field for field in layer.fields if PLACE.fullmatch(field) and layer.fields.count(field) == 1]:
            values = np.full(len(units.ids), None, object)
            values[unit[unit >= 0]] = read_labels(layer, field, quiet)[unit >= 0]
            if len(set(values)) > 1:  # a name that all units share finds nothing
                noun = "area" if field == "within_area" else field.casefold()
                names.append(
                    np.array(
                        [
                            f"{noun} {value}" if value and not re.search(r"[^\W\d]", value) else value
                            for value in values
                        ],
                        object,
                    )
                )
    columns: Objects = np.array([units.ids, *names])
    return [_commonest_first(columns[:, inside].tolist()) for inside in members(support)]


def _commonest_first(fields: list[list[str | None]]) -> list[str]:
    return list(dict.fromkeys(name for values in fields for name, _ in Counter(values).most_common() if name))
