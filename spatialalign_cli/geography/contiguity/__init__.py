"""Which units are neighbours: by their borders, by a weights file, or by a link to an island."""
