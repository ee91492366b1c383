"""Monotone maps from the latent scale to the data."""


class Calibration:
    """The maps and the law of the risk."""
