"""Gives each location the area peril of the nearest cell with data. Oasis runs this file."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from oasislmf.lookup.builtin import Lookup
from scipy.spatial import KDTree

EARTH_RADIUS = 6371.0088  # km
INSURED_VALUES = {1: "buildingtiv", 2: "othertiv", 3: "contentstiv", 4: "bitiv"}


def on_sphere(places: pd.DataFrame) -> np.ndarray:
    lon, lat = np.radians(places[["longitude", "latitude"]].to_numpy(float, na_value=np.nan).T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


class frpotKeysLookup(Lookup):  # Oasis looks for the model's id followed by KeysLookup
    def process_locations(self, locations: pd.DataFrame) -> pd.DataFrame:
        """Oasis stops at a key for a coverage that has no column in the location file."""
        columns = {name.lower() for name in locations}
        absent = [coverage for coverage, name in INSURED_VALUES.items() if name not in columns]
        keys = super().process_locations(locations)
        return keys[~keys["coverage_type"].isin(absent)]

    def build_nearest_cell(self, file_path: str, max_distance_km: float) -> Callable:
        cells = pd.read_csv(self.to_abs_filepath(file_path))
        tree = KDTree(on_sphere(cells))

        def assign(locations: pd.DataFrame) -> pd.DataFrame:
            points = on_sphere(locations)
            chord, nearest = tree.query(np.nan_to_num(points))
            distance = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
            found = np.isfinite(points).all(axis=1) & (distance <= max_distance_km)
            locations["area_peril_id"] = np.where(found, cells["areaperil_id"].values[nearest], -1)
            lost = ~found & (locations["status"] == "success")
            problem = f"no position, or no cell with data within {max_distance_km:g} km"
            locations.loc[lost, ["status", "message"]] = "fail", problem
            return locations

        return assign
