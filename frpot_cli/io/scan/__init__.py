"""Passes over an archive: the risk series, the events and surveys of files."""
