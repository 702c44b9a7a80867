"""Draw Oboudi and Mohammadi's (2024) case at Lar, in examples/lar. The paper gives no map, so the places are made up.

Run from the project folder: python examples/make_lar.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

FOLDER = Path(__file__).parent / "lar"
SUBSTATION = 54.33, 27.68
GEOD = Geod(ellps="WGS84")


def onward(lon, lat, bearing, metres):
    lon, lat, _ = GEOD.fwd(*(np.array(each) for each in np.broadcast_arrays(lon, lat, bearing, metres)))
    return pd.DataFrame({"longitude": lon, "latitude": lat}).round(8)


def main():
    names = [f"L{number}" for number in range(1, 11)]
    # Ten lines of 20 km, in pairs whose far ends are 150 m apart.
    bearing = 72.0 * (np.arange(10) // 2) + 0.43 * (np.arange(10) % 2)
    ends = onward(*SUBSTATION, bearing, 20_000.0).assign(name=names, feeder=names)
    bus = pd.DataFrame([SUBSTATION], columns=["longitude", "latitude"]).assign(name="Lar")
    middles = (ends[["longitude", "latitude"]] + np.array(SUBSTATION)) / 2
    tables = {
        "substation": bus,
        "nodes": pd.concat([bus, ends.drop(columns="feeder")]),
        "lines": pd.DataFrame({"feeder": names, "from_node": "Lar", "to_node": names}),
        "loads": ends.assign(load_kw=5000),
        "turbines": ends.iloc[[0, 3]].assign(name=["turbine 1", "turbine 2"], mw=5),
        "buildings": onward(middles.longitude, middles.latitude, bearing + 90, 5.0).assign(height=15),
    }
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
