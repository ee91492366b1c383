"""Dependence models and their estimators."""
