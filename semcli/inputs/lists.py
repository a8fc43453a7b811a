"""A table as a list: a column for each label, and for the values the column that the headings point to."""

import re
from dataclasses import replace

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import InputError, listing, nearest
from semcli.inputs import headings
from semcli.inputs.cells import Cell, Grid, label_of
from semcli.inputs.headings import UNFIT, UNKNOWN, meaning, period_in, suitability, table_in
from semcli.inputs.layout import HEADER_ROWS, Layout, Page, is_margin, who_imports
from semcli.inputs.numbers import has_digit, number_like
from semcli.inputs.units import unit_of
from semcli.model.labels import label_key, name_key

# A table of rates may list one end only, and then holds for all its partners.
_ONE_END = {"TariffsAV": "to", "TariffsSD": "to", "Export_Taxes": "from", "Export_Subsidies": "from"}


def tables_in_columns(grid: Grid) -> list[str]:
    """The tables by region that a sheet's columns are named after."""
    for row in grid.cells[:HEADER_ROWS, :60]:
        named = (table_in(cell) for cell in row[(row != "").argmax() + 1 :] if isinstance(cell, str) and len(cell) > 2)
        if found := [table.name for table in named if table and table.by == "region" and table.columns == ("value",)]:
            return list(dict.fromkeys(found))
        if sum(map(number_like, row)) and (row != "").sum() > 1:
            break
    return []


def route_list(page: Page) -> Layout | None:
    """None if the table is a matrix."""
    cells, end = page.grid.cells, _ONE_END.get(page.table.name)
    for row in range(min(HEADER_ROWS, len(cells))):
        labels = {label_key(label_of(cell)) for cell in cells[row + 1 :, :3][:300].ravel() if cell != ""}
        said = _headings(page, row, labels)
        ends = [own for own in said if own in ("from", "to", "reporter", "partner")]
        if len(set(ends)) > 1 and page.filled[row].sum() > 2:
            if set(ends) == {"reporter", "partner"}:
                raise who_imports(page.grid, row, said.index("reporter"))
            implied = "to" if "from" in ends else "from"
            return _list(
                page, row, [implied if own in ("reporter", "partner") and implied not in ends else own for own in said]
            )
        column = next((c for c, own in enumerate(said) if own in (end, "region")), None)
        if end and column is not None and _names_no_region(page, row, said, labels):
            return replace(
                found := _list(page, row, [end if own == "region" else own for own in said], (end,)),
                how=f"{found.how}, for all partners",
            )
        if page.filled[row].sum() > 1 and any(map(number_like, cells[row, :60])):
            break
    return None


def _headings(page: Page, row: int, labels: set[str]) -> list[str]:
    """A row's meanings. DE and TO are countries, and A and I may be zones, unless the row shows them to be headings."""
    said, words = page.meanings(row), [label_key(label_of(cell)) for cell in page.grid.cells[row, :60]]
    ends = {word for word, own in zip(words, said) if own in ("from", "to")}
    paired = any(pair <= ends for pair in ({"i", "j"}, {"de", "à"}, {"de", "a"})) and not {"i", "a"} & ends & labels
    regions = set() if paired else {"i", "j", "a", "à"} | ({"de"} if ends <= {"de", "to"} else set())
    if sum((word in labels or word in page.known) and not number_like(word) for word in words) > 1:
        regions |= {"de", "to"}
    return ["" if word in regions else own for word, own in zip(words, said)]


def _names_no_region(page: Page, row: int, said: list[str], labels: set[str]) -> bool:
    """Whether the other headings are those of a list, and not the regions of a matrix."""
    others = [
        label_of(c)
        for c, own in zip(page.grid.cells[row], said)
        if c != "" and own not in ("from", "to", "region", "name")
    ]
    if not others or any(label_key(text) in labels or label_key(text) in page.known for text in others):
        return False
    return any(suitability(text, page.table, page.kind) > UNKNOWN or period_in(text) for text in others)


def other_list(page: Page) -> Layout:
    table, top = page.table, range(min(HEADER_ROWS, len(page.filled)))
    known = {"region", "good", "year", *map(name_key, (*table.keys, *table.columns)), *table.columns}
    wide, said = [row for row in top if page.filled[row].sum() > 1], [page.meanings(row) for row in top]
    scores = [len(known & set(said[row])) * (row in wide or not wide or "value" in said[row]) for row in top]
    scores = [0 if row > 0 and _is_data(page, row) else score for row, score in zip(top, scores)]
    if max(scores):
        header = scores.index(max(scores))
        while header + 1 < len(scores) and scores[header + 1] == scores[header] and table.columns == ("value",):
            header += 1  # a heading merged down, beside two levels of headings
        return _list(page, header, said[header])
    if table.columns != ("value",) or table.keys:
        raise InputError(f"{page.grid.place}: has no header. Start it with the row: {table.layout}.")
    return _bare(page)


def _is_data(page: Page, row: int) -> bool:
    return any(
        number_like(cell) and not period_in(label_of(cell)) for cell in page.grid.cells[row, page.filled[row]][1:60]
    )


def _list(page: Page, header: int, said: list[str], own_keys: tuple[str, ...] = ()) -> Layout:
    grid, filled, table = page.grid, page.filled, page.table
    own_keys = own_keys or table.keys or (("from", "to") if table.by == "route" else ("region",))
    said = [*said, *map(meaning, grid.cells[header, len(said) :])]
    keys, found = _named_columns(page, header, said, own_keys)
    below, single = filled[header + 1 :], table.columns == ("value",)
    others = [
        c
        for c in np.flatnonzero(below.any(axis=0) | filled[header]).tolist()
        if c not in (*keys.values(), *found.values())
    ]
    if own_keys == ("region",) and "region" not in keys and others:
        keys["region"] = max(
            others[:2], key=lambda c: (page.matches(grid.cells[header + 1 :, c]), below[:, c].sum() > len(below) / 2)
        )
        others.remove(keys["region"])
    first = keys.get(own_keys[0], 0)
    rows, notes = page.body(header + 1, min(keys.values(), default=0))
    rows = rows[(grid.cells[rows, first] != grid.cells[header, first]) | ~filled[rows, first] | (rows > header + 1)]
    unit_row = int(rows[0]) if len(rows) and _states_units(page, int(rows[0]), first) else None
    rows, others = rows[unit_row is not None :], [c for c in others if filled[header, c] or c > first]

    def heading(column: int) -> str:
        above = grid.spanned.get((header - 1, column), "") if header else ""
        unit = (
            f"({label_of(grid.cells[unit_row, column]).strip('()')})"
            if unit_row is not None and filled[unit_row, column]
            else ""
        )
        return " ".join(filter(None, (above, label_of(grid.cells[header, column]), unit)))

    columns, across = {name: [column] for name, column in found.items()}, dict[str, list[str]]()
    if single:
        chosen, across = _value_columns(page, header, rows, {c: heading(c) for c in others if said[c] != "unit"}, keys)
        columns |= {"value": chosen} if chosen else {}
    needed = [*own_keys, *["year"] * (table.by == "year"), *table.columns[: table.required]]
    if missing := [
        name for name in needed if not any(have == name or have.startswith(f"{name}_") for have in {**keys, **columns})
    ]:
        raise InputError(
            f"{grid.at(header, first)}: the header has no column {listing(missing)}. Add it, or correct its spelling."
        )
    read = [column for own in columns.values() for column in own]
    for column in (c for c in others if filled[header, c] and not single):
        if match := nearest(
            text := label_of(grid.cells[header, column]), [n for n in table.columns if n not in found], cutoff=0.75
        ):
            page.faults.append(f"{grid.at(header, column)}: no column is called '{text}'. Did you mean '{match}'?")
    rows = rows[filled[:, [*keys.values(), *read]][rows].any(axis=1)]
    page.refuse_strays(rows, [c for c in others if not filled[header, c] and c not in read])
    down = rows[:, None] if across else rows
    names = [f"'{heading(column)}'" for column in read if heading(column)]
    return Layout(
        keys={name: (down, np.array(column)) for name, column in keys.items()}
        | dict.fromkeys(across, (np.array(header), np.array(read)[None])),
        values={name: (down, np.array(own)[None] if across else np.array(own[0])) for name, own in columns.items()},
        skipped=[
            (row, first)
            for row in (*range(header + 1), *notes)
            if filled[row].sum() > 1
            and (row != header or meaning(grid.cells[row, first]) not in (*keys, "region", "name"))
        ],
        how=f"{'column' if len(names) == 1 else 'columns'} {listing(names)}" if names else "a list",
        titles=page.texts([*range(header), *notes]),
        headings={name: list(map(heading, own)) for name, own in columns.items()},
        unit_column=said.index("unit") if "unit" in said and single else None,
        across=across,
    )


def _named_columns(
    page: Page, header: int, said: list[str], own_keys: tuple[str, ...]
) -> tuple[dict[str, int], dict[str, int]]:
    """The columns of the labels; and those of the values, in a table that has several."""
    grid, table = page.grid, page.table
    key_names = tuple(dict.fromkeys((*own_keys, *table.optional_keys, "good", "year")))
    wanted = {
        key: name
        for name in (*key_names, *(table.columns if table.columns != ("value",) else ()))
        for key in (name, name_key(name))
    }
    candidates: dict[str, list[int]] = {}
    for column in np.flatnonzero(page.filled[header]).tolist():
        slope = "intercept" in table.columns and re.fullmatch(
            r"slope[ _](.+)", label_of(grid.cells[header, column]), re.IGNORECASE
        )
        if name := f"slope_{slope[1]}" if slope else wanted.get(said[column]):
            candidates.setdefault(name, []).append(column)
    found = {}
    for name, columns in candidates.items():
        if name in ("region", "from", "to"):  # a code and a name; or an exporter, and the source of the data
            columns = sorted(
                columns,
                key=lambda c: (
                    name_key(label_of(grid.cells[header, c])) == "source",
                    -page.matches(grid.cells[header + 1 :, c]),
                ),
            )
            if name == "region" and len(columns) > 1 and "name" in table.columns and "name" not in candidates:
                found["name"] = columns[1]
        elif len(columns) > 1:
            page.faults.append(f"{grid.at(header, columns[1])}: a second column for '{name}'. Keep one.")
        found[name] = columns[0]
    return {name: found.pop(name) for name in key_names if name in found}, found


def _states_units(page: Page, row: int, first: int) -> bool:
    cells = page.grid.cells[row]
    rest = [cell for column, cell in enumerate(cells) if column != first and cell != ""]
    is_unit = [isinstance(cell, str) and unit_of(cell) is not None for cell in rest]
    return (
        (cells[first] == "" or meaning(cells[first]) == "unit")
        and any(is_unit)
        and not any(number_like(cell) for cell, unit in zip(rest, is_unit) if not unit)
    )


def _value_columns(
    page: Page, header: int, rows: Array, texts: dict[int, str], keys: dict[str, int]
) -> tuple[list[int], dict[str, list[str]]]:
    """One column; or several, with the years or goods that they stand for."""
    grid, table = page.grid, page.table
    fit = {column: suitability(text, table, page.kind) for column, text in texts.items()}
    figures = [column for column in texts if page.holds_figures(rows, column)]
    figures = [column for column in figures if texts[column]] or figures
    open_ = [c for c in texts if fit[c] > UNKNOWN or (c in figures and fit[c] == UNKNOWN)]
    if len(open_) > 1:
        open_ = [
            c
            for c in open_
            if not is_margin(grid.cells[header, c]) and not (fit[c] == UNKNOWN and _are_years(grid.cells[rows[:50], c]))
        ] or open_
    if not open_ and len(figures) == 1 and fit[figures[0]] == UNFIT:
        page.warnings.append(
            f"{grid.at(header, figures[0])}: '{texts[figures[0]]}' is read as {table.name}, as the only column of "
            "numbers. Is it?"
        )
        return figures, {}
    if not open_ and (unfit := [c for c in figures if fit[c] < UNKNOWN]):
        wanted = {"money": "values in money", "number": table.name.lower().replace("_", " ")}.get(
            page.kind, f"a {page.kind}"
        )
        raise InputError(
            f"{grid.at(header, unfit[0])}: {table.name} needs {wanted}, and the numbers here are headed "
            f"{listing([repr(texts[c]) for c in unfit])}. Add the right column, or if this is it, head it 'value'."
        )
    open_ = open_ or [column for column in texts if texts[column] and fit[column] == UNKNOWN][:1]
    best = [column for column in open_ if fit[column] == max(fit[other] for other in open_)]
    if len(best) < 2:
        return best, {}
    periods, subjects = [period_in(texts[c]) or "" for c in best], [headings.subject(texts[c], table) for c in best]
    if "year" not in keys and all(periods) and len(set(periods)) == len(best):
        return best, {"year": periods}
    if "good" not in keys and not any(periods) and len(set(map(label_key, subjects))) == len(best):
        return best, {"good": subjects}  # this stands only if other tables know these goods
    raise two_readings(grid.place, [texts[column] for column in best])


def two_readings(place: str, texts: list[str]) -> InputError:
    return InputError(
        f"{place}: the columns {listing([repr(text) for text in texts])} could each hold this table's numbers. Delete "
        "all but one. If they are goods, name them as the other tables do."
    )


def _are_years(cells: Array) -> bool:
    return all(re.fullmatch(r"(19[5-9]|20[0-4])\d(/\d\d)?", label_of(cell)) for cell in cells if cell != "")


def _is_figure(cell: Cell) -> bool:
    return number_like(cell) or (
        has_digit(cell)
        and not period_in(label_of(cell))
        and unit_of(label_of(cell)) is None
        and not re.search(r"[(\[]", label_of(cell))
    )


def _bare(page: Page) -> Layout:
    """region[, good], value with no header that we know, or two rows with the regions across."""
    grid, filled = page.grid, page.filled
    cells, wide = grid.cells, np.flatnonzero(filled.sum(axis=1) > 1).tolist()
    start = next((r for r in wide if any(map(number_like, cells[r, filled[r]][1:]))), None)
    if start is None:
        raise InputError(f"{grid.place}: holds no numbers beside labels. Give two columns: region and value.")
    above, label = [row for row in wide if row < start], int(filled[start].argmax())
    own = cells[start, filled[start]]
    if (
        start == wide[-1]
        and above
        and len(own) > 2
        and number_like(own[1])
        and all(
            suitability(label_of(c), page.table, page.kind) <= UNKNOWN or countries.named(label_of(c))
            for c in cells[above[-1], label + 1 :]
        )
    ):
        across = np.flatnonzero(filled[above[-1]])
        keys = {"region": (np.array(above[-1]), across)}
        return Layout(keys, {"value": (np.array(start), across)}, [], "regions across", page.texts(range(above[-1])))
    years = [label_of(cell) for cell in own[1:]]
    is_region = label_key(label_of(own[0])) in page.known or (
        not number_like(own[0]) and countries.named(label_of(own[0]))
    )
    if (
        len(own) > 1 + (not number_like(own[0]))
        and _are_years(own[1:])
        and years == sorted(set(years))
        and not is_region
    ):
        return _list(page, start, page.meanings(start))
    if (
        above
        and label_key(label_of(cells[above[-1], label])) not in page.known
        and not any(map(_is_figure, cells[above[-1], label + 1 :]))
    ):
        header = above[-2] if len(above) > 1 and _states_units(page, above[-1], label) else above[-1]
        if (
            not any(filled[start:, c].any() and not filled[header, c] for c in range(label + 1, cells.shape[1]))
            and len(set(cells[start:, label])) == len(cells) - start
        ):
            return _list(page, header, page.meanings(header))
    rows, notes = page.body(start, label)
    used = [c for c in range(label + 1, cells.shape[1]) if filled[rows, c].any()]
    figures = [c for c in used if page.holds_figures(rows, c)]
    # A middle column holds goods only if regions repeat. Otherwise it is a name, or a number split by a comma.
    by_good = len(used) > 1 and used[1] in figures and len(set(cells[rows, label])) < len(rows)
    value = used[1] if by_good else figures[0] if figures else label + 1
    page.refuse_strays(rows, [c for c in used if c > value])
    columns = {"region": label} | ({"good": used[0]} if by_good else {})
    return Layout(
        keys={name: (rows, np.array(column)) for name, column in columns.items()},
        values={"value": (rows, np.array(value))},
        skipped=[(row, label) for row in (*above, *notes) if row in wide],
        how="a list",
        titles=page.texts([*range(start), *notes]),
    )
