"""One file at a time: containers, axes, times, packing and units, into one normal form."""
