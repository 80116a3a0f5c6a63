"""Make one collection per stratum from units and their counts."""
