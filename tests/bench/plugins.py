"""What each map plugin's calls cost as its map grows."""

import json
import subprocess

from page import table
from runs import FLEETLIO

COLUMNS = {
    "insert_ns": "Insert, ns a point",
    "slowest_insert_ms": "Slowest sweep's insert, ms",
    "neighbors_ns": "k-NN, ns a query",
    "surface_ns": "Surface, ns a query",
    "bytes_per_point": "Bytes a point",
}


def section() -> str:
    output = subprocess.run([FLEETLIO.with_name("fleetlio-plugin-bench")], check=True, stdout=subprocess.PIPE).stdout
    rows: list[list[str | float]] = []
    for row in sorted(json.loads(output)["results"], key=lambda row: (row["load"], row["plugin"], row["size"])):
        rows.append([f"{row['load']} (k = {row['k']})", f"`{row['plugin']}`", f"{row['size']:,}"])
        rows[-1].extend("-" if row[key] is None else float(row[key]) for key in COLUMNS)
    return table(["Load", "Map", "Points", *COLUMNS.values()], rows)
