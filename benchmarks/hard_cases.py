"""Count the failures among random hard scenarios:  python -m benchmarks.hard_cases COUNT STUDY..."""

import sys
from functools import cache

import numpy as np

import semcli


@cache
def _traders(baseline):
    """Exports and imports by region, the largest first."""
    rows = baseline.records[baseline.records.region != ""]
    totals = (rows[rows.variable == name].groupby("region").value.sum() for name in ("exports", "imports"))
    return [total[total > 0].sort_values(ascending=False) for total in totals]


def hard_scenario(seed, baseline):
    """One to four large shocks, most of them on the largest traders, often with very inelastic curves."""
    rng, (exports, imports) = np.random.default_rng(seed), _traders(baseline)

    def some(totals):
        pool = totals.index[: rng.choice([4, 12, len(totals)])]
        return [str(name) for name in rng.choice(pool, rng.integers(1, min(len(pool), 8) + 1), replace=False)]

    def one(*values):
        return values[rng.integers(len(values))]

    scenario = {}
    if rng.random() < 0.6:
        scenario["supply_elasticity"] = [{"set": one(0.05, 0.05, 0.1, 3.0)}]
    if rng.random() < 0.3:
        scenario["demand_elasticity"] = [{"set": one(0.05, 0.1, 2.0)}]
    for _ in range(rng.integers(1, 5)):
        routes = one({"from": some(exports)}, {"to": some(imports)})
        limit = {"limit": one("0%", "5%", "50%", "100%")}
        kind, entry = one(
            ("ban", routes),
            ("ban", routes),
            ("advalorem_tariff", routes | {"add": one(0.25, 1.0, 10.0)}),
            ("specific_tariff", routes | {"add": one(50.0, 500.0, 1e5)}),
            ("export_tax", routes | {"set": one(0.3, 2.0)}),
            ("export_subsidy", routes | {"set": one(0.2, 1.0)}),
            ("transport", routes | {"add": one(-25.0, 200.0)}),
            ("quota", routes | limit),
            ("tariff_quota", routes | limit),
            ("supply", {"region": some(exports), "scale": one(0.0, 0.2, 0.6, 3.0)}),
            ("demand", {"region": some(imports), "scale": one(0.0, 0.3, 3.0)}),
            ("price_floor", {"region": some(exports), "set": one(300.0, 900.0)}),
            ("production_subsidy", {"region": some(exports), "set": one(0.3, 2.0)}),
            ("consumption_tax", {"region": some(imports), "set": one(0.3, 2.0)}),
        )
        scenario.setdefault(kind, []).append(entry)
        if kind == "tariff_quota":
            scenario.setdefault("specific_tariff", []).append(routes | {"add": one(40.0, 400.0)})
    return scenario


def main(count, *folders):
    failures = 0
    for folder in folders:
        baseline = semcli.open_study(folder).calibrate()
        for seed in range(int(count)):
            try:
                baseline.run(hard_scenario(seed, baseline))
            except semcli.SemError as error:
                failures += 1
                print(f"{folder}, seed {seed}: {error}")
    print(f"{failures} of {int(count) * len(folders):,} scenarios failed.")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(*sys.argv[1:])))
