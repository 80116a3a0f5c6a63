"""Lower bounds on the cost, and proofs of optimality."""
