"""Statistics that compare simulated with observed events."""
