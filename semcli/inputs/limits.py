"""Limits well above real use. Past them, input is refused before it can exhaust the machine."""

REGIONS = 10_000
ROUTES = 100_000_000  # regions² × goods × years
CELLS = 110_000_000  # in the rectangle that holds one sheet's values
FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 2_000_000_000
TOML_BYTES = 5_000_000
INCLUDE_DEPTH = 20
SHOCKS = 10_000  # in one scenario, with its includes
RUNS = 10_000_000  # in one sweep
MAGNITUDE = 1e18
SPARE_BYTES = 2_000_000  # a larger file that is named after no table is not searched for columns that are
