"""`verify`: recompute what an alignment claims."""
