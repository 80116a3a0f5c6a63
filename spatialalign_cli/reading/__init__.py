"""Files to a `Problem`: sources, fields, values, geometry and adjacency."""
