"""What `sem.toml` can say."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

Positive = Annotated[float, Meta(gt=0, le=1e12)]


class ModelSettings(Struct, frozen=True):
    kind: Literal["spatial", "gsim"] = "spatial"
    form: Literal["ces", "linear", "compound"] = "ces"
    tariffs: Literal["specific", "advalorem", "both"] | None = None
    tariff_base: Literal["cif", "fob"] = "cif"
    tariff_unit: Literal["fraction", "percent", "power"] | None = None
    unlisted_routes: Literal["error", "closed"] = "error"
    curves: Literal["linear", "constant-elasticity"] = "linear"
    interest: Annotated[float, Meta(ge=0, le=1e3)] = 0.0
    cycle: bool = False


class CalibrationSettings(Struct, frozen=True):
    method: Literal["blpp", "pmp", "pmp-totals", "pmp-curves", "shares", "none"] = "blpp"
    flows: Literal["net", "totals", "observed"] | None = None
    price_weight: Positive = 100.0
    cost_weight: Positive = 1.0
    symmetric: bool = True
    route_elasticity: Positive | None = None
    home_elasticity: Positive | None = None
    entry_margin: Annotated[float, Meta(ge=0, le=1e6)] = 0.0


class HindcastSettings(Struct, frozen=True):
    horizon: Annotated[int, Meta(ge=1)] = 1
    lag: Annotated[float, Meta(ge=0, le=1)] = 0.0


class Units(Struct, frozen=True):
    quantity: str | None = None
    money: str | None = None


class Settings(Struct, frozen=True):
    inputs: str = "inputs_excel"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    year: int | str | None = None
    defaults: dict[str, float] = field(default_factory=dict)  # by table
    model: ModelSettings = field(default_factory=ModelSettings)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    hindcast: HindcastSettings = field(default_factory=HindcastSettings)
    units: Units = field(default_factory=Units)
