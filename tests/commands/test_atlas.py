"""From counts to a folder. The counts are made up."""

import shlex
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialalign_cli as sa
from spatialalign_cli.health.banding import even_cuts

from ..maps import save, squares

RANDOM = np.random.default_rng(0)
RISK = {"0_19": 1e-4, "20_49": 2e-3, "50_64": 8e-3, "65_79": 2e-2, "80_up": 4e-2}
PEOPLE = {f"pop_{age}": RANDOM.integers(50, 400, 36) for age in RISK}
CASES = {f"cases_{age}": RANDOM.poisson(PEOPLE[f"pop_{age}"] * risk) for age, risk in RISK.items()}
COUNTS = gpd.GeoDataFrame(
    {"GEOID": range(36), "county": list("abbccc" * 6), **PEOPLE, **CASES}, geometry=squares(6, 6), crs=32618
)
COUNTS["cases_0_19"] = [3] + [0] * 35
ATLAS = "atlas a.gpkg -o out --effort 0.05"
FILES = ["aligned.gpkg", "aligned.json", "collections.gpkg", "index.html", "map.png", "rates.csv", "rates.gpkg"]


@pytest.fixture(autouse=True)
def source(cli):
    save(COUNTS, "a.gpkg")


def listing():
    return sorted(path.name for path in Path("out").iterdir())


@pytest.mark.parametrize("options", ["", "--within county --min-expected 110 --standard who --title T"])
def test_the_printed_commands_make_the_same_atlas(cli, options):
    summary = cli(ATLAS, options, "--json").json
    assert (listing(), summary["bands"], summary["rates"]["strata"][0]) == (FILES, [0, 65, 80], "0-19")
    made = gpd.read_file("out/rates.gpkg")
    assert made.expected.min() >= (110 if options else 30)
    assert bool(summary["aggregate"]["small_areas"]["joined"]) == bool(options)
    Path("out").rename("first")
    Path("out").mkdir()
    for command in summary["commands"]:
        cli(shlex.split(command)[1:])
    assert gpd.read_file("out/rates.gpkg").equals(made)


def test_expected_cases_give_away_no_small_total_of_a_stratum(cli):
    def totals(path):
        expected = gpd.read_file(path, layer=0).expected
        people = pd.DataFrame(PEOPLE)
        return np.linalg.lstsq(people / people.sum(), expected)[0]

    cli("aggregate a.gpkg --min-expected 30 --single -o plain.gpkg")
    assert totals("plain.gpkg")[0] == pytest.approx(3)
    cli(ATLAS)
    assert abs(totals("out/collections.gpkg")[0] - 3) > 1
    assert str(Path.cwd()) not in Path("out/aligned.json").read_text()


def test_with_expected_counts_there_is_nothing_to_align(cli):
    frame = COUNTS[["GEOID", "geometry"]].assign(cases=12, expected=11.5)
    summary = sa.atlas(frame, "out", expected_field="expected", effort=0.1)
    assert (listing(), summary["align"], summary["rates"]["supports"]) == (FILES[2:], None, 12)


def test_the_folder_appears_whole_or_not_at_all(cli, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    cli(ATLAS, "--min-expected 9999", code=1)
    assert [path.name for path in Path().iterdir()] == ["a.gpkg"]
    Path("out").mkdir()
    Path("out/rates.csv").write_text("earlier")
    assert "--overwrite" in cli(ATLAS, code=2).err
    with monkeypatch.context() as patch:
        patch.setattr("spatialalign_cli.tasks.atlas.draw", fail)
        assert "Nothing was changed" in cli(ATLAS, "--overwrite --bands 0", code=2).err
    assert (listing(), len(list(Path().iterdir()))) == (["rates.csv"], 2)
    cli(ATLAS, "--overwrite --bands 0")
    assert listing() == FILES[2:]
    Path("out/thesis.docx").touch()
    assert "holds other files" in cli(ATLAS, "--overwrite", code=2).err


@pytest.mark.parametrize(
    ("cases", "cuts"), [([1, 1, 8, 10, 10], (0, 3, 4)), ([0, 1, 500, 500], (0, 3)), ([0, 9], (0,))]
)
def test_bands_have_like_cases(cases, cuts):
    assert even_cuts(np.array(cases, float)) == cuts
