"""Local search: ruin and recreate under simulated annealing, one region at a time."""
