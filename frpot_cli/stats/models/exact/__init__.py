"""The generalized r-Pareto process itself, simulated exactly."""
