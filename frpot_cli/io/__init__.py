"""Archives in, one normal form out; the files of the output folder; exports."""
