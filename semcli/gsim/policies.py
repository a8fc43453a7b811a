"""The instruments of GSIM: each takes a world and a shock, and returns the world after it."""

from dataclasses import replace
from functools import partial

import numpy as np

from semcli.errors import InputError
from semcli.gsim.world import World
from semcli.model.shocks import Instrument, Shock


def rate(name: str, world: World, shock: Shock) -> World:
    rates = getattr(world.policy, name)
    return replace(
        world, policy=replace(world.policy, **{name: shock.applied_to_rate(rates, np.ones(rates.shape, dtype=bool))})
    )


def scale(name: str, world: World, shock: Shock) -> World:
    scales = shock.applied(getattr(world.policy, name), world.sells if name == "supply_scale" else world.buys)
    if not scales.all():
        raise InputError(
            f"{shock.place}: GSIM cannot take a variety or a market away. Use a small scale, such as 0.001."
        )
    return replace(world, policy=replace(world.policy, **{name: scales}))


def elasticity(name: str, world: World, shock: Shock) -> World:
    values = shock.applied(getattr(world, name), world.sells if name == "supply_elasticity" else world.buys)
    return replace(world, **{name: np.abs(values)})


SHEET_INSTRUMENTS: dict[str, Instrument] = {
    "tariffs": partial(rate, "tariff"),
    "advalorem_tariff": partial(rate, "tariff"),
    "export_subsidy": partial(rate, "export_subsidy"),
    "production_subsidy": partial(rate, "production_subsidy"),
    "supply": partial(scale, "supply_scale"),
    "demand": partial(scale, "demand_scale"),
    **{
        name: partial(elasticity, name)
        for name in ("supply_elasticity", "demand_elasticity", "substitution_elasticity")
    },
}
CES_INSTRUMENTS: dict[str, Instrument] = {**SHEET_INSTRUMENTS, "undertaking": partial(rate, "undertaking")}
