"""The page's shapes."""

import geopandas as gpd
import shapely

from spatialalign_cli.pictures.page.shapes import simplified

from ..maps import SAMPLES


def test_borders_still_match_when_a_large_map_is_thinned_in_patches(monkeypatch):
    shapes = shapely.segmentize(gpd.read_file(SAMPLES / "nc_sids.gpkg").geometry.to_numpy(), 0.02)
    shapes = shapely.set_precision(shapes, 1e-6)
    assert shapely.coverage_is_valid(shapes)
    monkeypatch.setattr("spatialalign_cli.geography.surface.batches.VERTICES", 1000)
    thinned = simplified(shapes)
    assert shapely.coverage_is_valid(thinned)
    assert shapely.get_num_coordinates(thinned).sum() < shapely.get_num_coordinates(shapes).sum() / 2
    assert (shapely.area(shapely.intersection(thinned, shapes)) > 0.95 * shapely.area(shapes)).all()
