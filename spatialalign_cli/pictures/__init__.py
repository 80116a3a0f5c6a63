"""Maps of alignments and of rates."""
