"""A `Problem` to an `Alignment`. Arrays only: no GIS library, no command line, no printing."""
