"""Checks of a model and its catalogue against the observed events."""
