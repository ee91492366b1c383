"""Intensities and censored densities of the dependence families."""
