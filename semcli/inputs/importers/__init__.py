"""From the files that FAOSTAT and UN Comtrade hand out, and from coordinates, to input tables."""
