"""Delimited text files: their header, cells, times and stations."""
