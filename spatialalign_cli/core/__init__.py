"""The problem, partitions, matching and the one definition of cost, on plain arrays."""
