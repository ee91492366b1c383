"""Arrays in, arrays out: no files, xarray, click or config."""
