"""Units and their shapes: borders, neighbours, overlay and dissolving."""
