"""The files of the output folder, other than the catalogue."""
