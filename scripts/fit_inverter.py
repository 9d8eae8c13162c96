"""Fit the inverter plant's maps to a maker's table, and print the lines for `testbed/inverter/maps.py`.

    python scripts/fit_inverter.py TABLE.csv

The table's columns are flow_temp_c, outdoor_temp_c, speed_rps, heat_kw and cop.
"""

import argparse

import numpy as np

from quietheat.testbed.inverter.maps import TOP_SPEED_RPS, carnot_cop, terms


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table")
    table = np.genfromtxt(parser.parse_args().table, delimiter=",", names=True)
    outdoor_c, flow_c, heat_kw, cop = (
        table[name] for name in ("outdoor_temp_c", "flow_temp_c", "heat_kw", "cop")
    )
    design = np.array(list(map(terms, table["speed_rps"] / TOP_SPEED_RPS, outdoor_c, flow_c)))
    carnot = np.array(list(map(carnot_cop, outdoor_c, flow_c)))
    # Points near a COP of 1 lie at the edge of the compressor's range, where a home's unit seldom runs.
    weight = np.minimum(cop / 3, 1) ** 2

    def fit(values, weights):
        return np.linalg.lstsq(design * weights[:, None], values * weights)[0].round(4)

    heat, efficiency = fit(heat_kw, weight / np.sqrt(heat_kw)), fit(np.log(cop / carnot), weight)
    print(f"HEAT = {tuple(heat.tolist())}\nEFFICIENCY = {tuple(efficiency.tolist())}")
    for name, ratio in (
        ("heat", design @ heat / heat_kw),
        ("COP", carnot * np.exp(design @ efficiency) / cop),
    ):
        error = np.abs(ratio - 1)
        print(
            f"# {name}: off by {np.median(error):.1%} at the median, {np.quantile(error, 0.9):.1%} at 9 in 10"
        )


if __name__ == "__main__":
    main()
