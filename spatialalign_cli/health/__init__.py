"""Ages, counts, standard populations and rates."""
