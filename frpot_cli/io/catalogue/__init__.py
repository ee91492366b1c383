"""catalogue.nc: the simulated events."""

from frpot_cli.io.catalogue.reader import Catalogue, open_catalogue

__all__ = ["Catalogue", "open_catalogue"]
