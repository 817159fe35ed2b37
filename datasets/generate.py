"""Write generated.csv and factories.csv: made-up tables, each with a known rule and model.

Run `python datasets/generate.py`. Each truth is restated in samples.toml, and a test checks both.
"""

from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 2000
INTERCEPT = 6.0
COEFFICIENTS = np.array([3.0, 2.0, 0.25])  # minutes for each km, stop and kg
NOISE = 1.0
FORMULA = np.array([2.0, 1.0, -1.5, 0.5])  # hardness for each kg of the four ingredients


def deliveries(seed: int = 0) -> pd.DataFrame:
    """One model holds on two overlapping terms, whose predictors have different covariances."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "depot": random.choice(["north", "south", "west"], ROWS),
            "vehicle": random.choice(["bike", "van", "car"], ROWS, p=[0.4, 0.35, 0.25]),
            "rush_hour": random.random(ROWS) < 0.4,
            "raining": random.random(ROWS) < 0.3,
            "driver_years": random.integers(0, 6, ROWS),
        }
    )
    quiet_north = ((table["depot"] == "north") & ~table["rush_hour"]).to_numpy()
    seasoned_cyclist = ((table["vehicle"] == "bike") & (table["driver_years"] > 2)).to_numpy()

    # Longer rounds have more stops in the first term, fewer in the second, and neither elsewhere.
    terms = [quiet_north, seasoned_cyclist]
    correlation = np.select(terms, [0.85, -0.8], 0.0)
    distance, other, load = np.clip(random.standard_normal((3, ROWS)), -2.8, 2.8)
    stops = correlation * distance + np.sqrt(1 - correlation**2) * other
    predictors = pd.DataFrame(
        {
            "distance_km": (10 + np.select(terms, [3.2, 1.8], 2.6) * distance).round(1),
            "stops": np.maximum(1, 9 + 2.5 * stops).round().astype(int),
            "load_kg": (30 + np.select(terms, [5.0, 10.0], 8.0) * load).round(1),
        }
    )

    # Outside the rule each delivery has slopes of its own, so no one model fits there.
    slopes = COEFFICIENTS * random.uniform([0.9, 0.3, 0.0], [2.3, 1.3, 2.0], (ROWS, 3))
    slopes[quiet_north | seasoned_cyclist] = COEFFICIENTS
    minutes = INTERCEPT + (slopes * predictors).sum(axis=1) + random.normal(0, NOISE, ROWS)
    return table.join(predictors).assign(delivery_minutes=minutes.round(1))


def batches(seed: int = 0) -> pd.DataFrame:
    """Each factory moves its four ingredients together by two dials, so its own rows tell only two
    of its four slopes. Every factory follows some line equally well, and four follow the same one.
    """
    random = np.random.default_rng(seed)
    parts = []
    for factory in "ABCDEFGHIJ":
        dials = random.uniform(-3, 3, (100, 2)).round(1)
        doses = random.integers(20, 28, 4) + dials @ random.choice([-2, -1, 1, 2], (2, 4))
        slopes = FORMULA if factory in "BEFI" else FORMULA + random.normal(0, 1.5, 4)
        level = 40 + 24 * (FORMULA - slopes).sum()  # so that no factory stands out by its height
        hardness = level + doses @ slopes + random.normal(0, 0.5, len(doses))
        part = pd.DataFrame(doses, columns=["resin_kg", "filler_kg", "solvent_kg", "pigment_kg"])
        parts.append(part.assign(hardness=hardness).round(1).assign(factory=factory))
    table = pd.concat(parts, ignore_index=True)
    return table[["factory", *table.columns[:-1]]]


if __name__ == "__main__":
    for name, make in (("generated", deliveries), ("factories", batches)):
        make().to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, lineterminator="\n")
