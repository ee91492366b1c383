"""Helpers of the two fitting stages."""
