"""The Python API: the commands' own code, on GeoDataFrames instead of files."""
