"""What the picture and the page both say of smoothed ratios, in words for the public."""

from .views import RatesView

SIDES = ("higher", "lower")
OUTLINES = {"higher": "#67001f", "lower": "#053061"}


def smoothed_legend(view: RatesView) -> dict[str, str]:
    own = "SIR" if view.measure == "sir" else "rate"
    from_neighbours = "Count suppressed, so the colour comes from its neighbours"
    return {
        **{f"outline_{side}": f"Clearly {side}, after smoothing" for side in SIDES},
        **{f"mark_{side}": f"Its own {own} is clearly {side}" for side in SIDES},
        "suppressed": from_neighbours if view.legend.get("publish") else "Count suppressed",
        "unsmoothed": "Too few counts to smooth",
        "remark": "1 is the risk of the whole area, and 2 is twice that. A colour with no outline could be chance.\n"
        "Smoothing evens out chance by borrowing from neighbours, so it can erase a small hot spot.\n"
        f"A triangle therefore marks any area whose own {own}, unsmoothed, clearly differs.",
    }
