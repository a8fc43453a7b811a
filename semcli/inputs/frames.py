"""A data frame as a grid, so that it meets the same reader and checks as a file."""

import pandas as pd

from semcli.errors import InputError
from semcli.inputs.cells import Grid, as_cell, grid_of
from semcli.inputs.tables import Table


def frame_grid(frame: pd.DataFrame | pd.Series, place: str, table: Table) -> Grid:
    """The index holds labels unless it only numbers the rows. Unnamed levels are taken as from and to, or region."""
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(f"{place}: is a {type(frame).__name__}. Give a pandas DataFrame or Series.")
    listed = isinstance(frame, pd.Series) or frame.index.nlevels > 1
    frame = frame.to_frame("value") if isinstance(frame, pd.Series) else frame
    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index.dtype)
    has_labels = any(
        str(name).lower() in ("region", "from") or not pd.api.types.is_numeric_dtype(kind)
        for name, kind in frame.dtypes.items()
    )
    if not (numbered and has_labels):
        usual = (
            ["region", "good", "year"] if table.by != "route" else ["from", "to", "good", "year"] if listed else [" "]
        )
        frame = frame.rename_axis([name or default for name, default in zip(frame.index.names, usual)]).reset_index()
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    return grid_of(place, ((number, [as_cell(cell) for cell in row]) for number, row in enumerate(rows, 1)))
