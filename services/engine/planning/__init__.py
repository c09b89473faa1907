"""The optimisation model and its solvers."""
