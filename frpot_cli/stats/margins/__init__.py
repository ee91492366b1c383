"""Marginal tails: one generalized Pareto distribution a cell, with a common tail index."""
