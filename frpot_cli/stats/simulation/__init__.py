"""Samplers of events."""
