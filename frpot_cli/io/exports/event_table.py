"""catalogue.csv: one row an event."""

from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.io.catalogue import Catalogue
from frpot_cli.io.exports.tables import cell_columns, write_table

COLUMNS = ("event_id", "year", "month", "day", "risk", "return_period", "frequency", "replicate")


def write_event_table(path: Path, catalogue: Catalogue) -> dict[str, Any]:
    """Returns what a reader must know and a CSV file cannot hold."""
    columns = {name: catalogue.data[name].values for name in COLUMNS if name in catalogue.data}
    peak, cell = np.empty(len(catalogue), np.float32), np.empty(len(catalogue), int)
    done = 0
    for footprints in catalogue.footprints():
        rows = slice(done, done + len(footprints))
        peak[rows], cell[rows], done = footprints.max(axis=1), footprints.argmax(axis=1), rows.stop
    places = cell_columns(catalogue.study.layout)
    columns |= {"peak_intensity": peak} | {
        f"peak_{n}": values[cell] for n, values in places.items()
    }
    write_table(path, columns)
    units = {n: catalogue.data[n].units for n in ("risk", "return_period", "frequency")}
    return {
        "kind": catalogue.kind,
        "events": len(catalogue),
        "years": catalogue.attrs.get("years"),
        "units": units | {"peak_intensity": catalogue.study.quantity.units},
    }
