"""Find the rows that meet a condition such as prison=1 or population<50."""

import operator

import numpy as np

from ..core.problem import Flags
from ..errors import InputError
from ..notes import Notes
from ..settings import Condition, DecimalMark
from .layer import Layer
from .numbers import read_numbers
from .values import as_number, as_text, distinct_values

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TRUTH = {"true": "1", "false": "0"}


def rows_meeting(condition: Condition, layer: Layer, field: str, decimal: DecimalMark | None, notes: Notes) -> Flags:
    """Text matches whatever its case, and 7 matches 07 and 7.0. An empty value meets nothing."""
    position, values = distinct_values(layer, field)
    texts = [as_text(value) for value in values]
    if condition.operator == "=":
        return np.array([text is not None and is_among(text, condition) for text in texts])[position]
    numbers = read_numbers(layer, field, decimal, notes)
    if (is_text := np.isnan(numbers) & np.array([text is not None for text in texts])[position]).any():
        raise InputError(
            f'{layer.origin}: {condition} needs numbers, but field "{field}" has {texts[position[is_text][0]]}.'
        )
    return np.asarray(COMPARISONS[condition.operator](numbers, float(condition.value)))


def is_among(text: str, condition: Condition) -> bool:
    """A value may itself hold commas, so the whole list counts as a value too."""
    return comparable(text) in map(comparable, [condition.value, *condition.value.split(",")])


def comparable(text: str) -> str:
    folded = as_number(text.strip()).casefold()
    return TRUTH.get(folded, folded)
