"""The default method: simulated annealing and crossover."""
