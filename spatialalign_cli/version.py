"""The release, and the version of the stored formats."""

__version__ = "0.1.0"

# Raised only when an older release would misread a GeoPackage or report.
FORMAT_VERSION = 1
