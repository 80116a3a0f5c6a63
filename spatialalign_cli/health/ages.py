"""Read age bands from names such as 40-59, 40_59, Under.40, u40, 70+ and 65_up."""

import math
import re
from typing import NamedTuple

NOISE = re.compile(r"^(ages?|aged|a(?=\d|under))|years?|yrs?|old")
OLDEST = 125


class Band(NamedTuple):
    first: int
    last: float  # inclusive; infinite for the oldest band

    def __str__(self) -> str:
        if math.isinf(self.last):
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last:.0f}"


def parse_band(name: str) -> Band | None:
    text = NOISE.sub("", name.casefold()).strip(" _.")
    band = None
    if match := re.fullmatch(r"(?:under|u|lt|<)[\s_.]*(\d+)", text):
        band = Band(0, int(match[1]) - 1)
    elif match := re.fullmatch(
        r"(\d+)[\s_.]*(?:\+|p|plus|(?:and|or|&)?[\s_.]*(?:up|over|older))|(?:>=|\u2265)\s*(\d+)", text
    ):
        band = Band(int(match[1] or match[2]), math.inf)
    elif match := re.fullmatch(r"(\d+)(?:(?:[\s_.\u2013\u2014-]|to)+(\d+))?", text):
        band = Band(int(match[1]), int(match[2] or match[1]))
    is_age = (
        band is not None and band.first <= min(band.last, OLDEST) and (math.isinf(band.last) or band.last <= OLDEST)
    )
    return band if is_age else None
