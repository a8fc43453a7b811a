"""What a heading says of its column: which label it holds, or how well it suits a table's values."""

import re
import unicodedata
from functools import lru_cache

from semcli.inputs.cells import Cell, label_of
from semcli.inputs.tables import TABLES, Table, table_named
from semcli.inputs.units import units_in, without_units

_SYNONYMS = {
    "from": "from exporter exporters exporting origin origins source exportateur exportateurs origine provenance "
    "exportador exportadores origen desde seller de i o",
    "to": "to importer importers importing destination destinations dest importateur importateurs vers "
    "importador importadores destino hacia hasta buyer a j d",
    "reporter": "reporter reporters reporting declarant declarants declarante declarantes informante",
    "partner": "partner partners partenaire partenaires socio socios",
    "good": "good goods commodity product item crop produit producto",
    "year": "year years annee annees ano anos period periode periodo month quarter season marketingyear",
    "value": "value values valeur valor",
    "unit": "unit units unite unites unidad unidades currency devise moneda",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "group": "group groups groupe grupo",
    "labour_share": "labourshare laborshare",
    "downstream_labour_share": "downstreamlabourshare downstreamlaborshare",
}
_MEANING = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
_PLACES = {"region", "regions", "country", "countries", "area", "pays", "pais", "paises", "zone", "economy"}
_CODES, _NAMES = {"code", "codigo", "iso", "iso2", "iso3", "m49", "isocode", "countrycode"}, {"name", "nom", "nombre"}
_LINKS = {"of", "the", "du", "del", "in", "en", "per", "par", "por"}
# Columns that are never a table's values, whatever else their heading says
_STATISTICS = re.compile(
    r"\b(std|stderr|stdev|se|s e|sd|errors?|erreur|deviation|ecart|desviacion|stat|statistic|t ?(value|ratio)|p ?value|"
    r"pval|confidence|r2|obs|observations|rank|ranking|rang|rango|id|code|codigo|flags?|symbole|date|harvest year)\b"
)
_OTHER_SUBJECTS = re.compile(
    r"\b(ci|lower|upper|n|notes?|remarks?|remarques?|comments?|commentaires?|sources?|share|growth|change|variation|"
    r"distance|km|dist|population|yield|rendement|rendimiento|superficie|harvested|index|year|years)\b"
)
_PERIOD = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-/](?:20)?\d\d|[- ]?[QM]\d\d?)?(?!\d)")
# How well a heading suits a table. An unfit column is read only if there is no other, and a barred one never.
NAMED, OF_KIND, UNKNOWN, UNFIT, BARRED = 3, 2, 0, -1, -2
_KIND_WORDS = {
    "quantity": r"quantity|quantities|qty|volume|weight|netwgt|netweight|quantite|poids|cantidad|peso|q",
    "price": r"prices?|prix|precios?|unit value",
    "rate": r"rates?|taux|tasas?|tipo",
    "money": r"value|valeur|valor|primaryvalue|v",
}


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return tuple(
        re.findall(
            r"[^\W_]+",
            "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c)),
        )
    )


@lru_cache(maxsize=4096)
def _meaning(text: str) -> str:
    outside, _, inside = re.sub(r"[\[]", "(", text).partition("(")
    words = words_of(outside)
    own = [word for word in words if word not in _PLACES | _CODES | _NAMES | _LINKS]
    own = own if len(own) < 2 else [word for word in own if word not in ("de", "d")]
    if words and not own and not set(words) <= _LINKS:
        return "name" if set(words) <= _NAMES else "region"
    meaning = _MEANING.get("".join(own), "".join(words))
    if meaning in ("reporter", "partner"):
        return next(
            (said for word in words_of(inside) if len(word) > 2 and (said := _MEANING.get(word)) in ("from", "to")),
            meaning,
        )
    if (len(words) == 1 and words[0] in ("o", "d")) or (meaning == "good" and _CODES & set(words)):
        return "".join(words)
    return meaning


def meaning(cell: Cell) -> str:
    """'from', 'to', 'region', 'good', 'year' and the like; otherwise the heading without case, spaces or brackets."""
    return _meaning(cell) if isinstance(cell, str) else label_of(cell)


def period_in(heading: str) -> str | None:
    """The year that a column is for. A heading that is a period and nothing else is kept whole."""
    found = {match[1] for match in _PERIOD.finditer(heading)}
    if len(found) != 1:
        return None
    return heading if _PERIOD.fullmatch(heading) else found.pop()


def table_in(heading: str) -> Table | None:
    """The table that a column is named after."""
    name = " ".join(words_of(re.sub(r"[(\[].*", "", heading)))
    named = (table for table in TABLES.values() if table.column_names and re.fullmatch(table.column_names, name))
    return table_named(name) or next(named, None)


def suitability(heading: str, table: Table, kind: str) -> int:
    """`kind` is that of the table's numbers: quantity, money, price, rate or number."""
    words, kinds = (
        " ".join(words_of(_PERIOD.sub(" ", without_units(heading)))),
        {unit.kind for unit in units_in(heading)},
    )
    fitting = {"price": {"price", "money"}, "money": {"money"}}.get(kind, {kind})
    if _STATISTICS.search(words) or (
        words and meaning(words) in ("year", "region", "name", "unit", "latitude", "longitude")
    ):
        return BARRED
    if (
        kinds
        and not kinds & fitting
        and not (kind == "price" and kinds == {"quantity"} and re.search(table.words, words))
    ):
        return BARRED if kind == "quantity" and kinds == {"money"} else UNFIT
    if _OTHER_SUBJECTS.search(re.sub(r"\b(per|a|each) year\b", "", words)):
        return UNFIT
    named = [
        other for other in TABLES.values() if other.column_names and re.search(rf"\b({other.column_names})\b", words)
    ]
    if table_named(words) is table or table in named:
        return NAMED
    if named or (table_named(words) and kind != "quantity"):
        return UNFIT
    if meaning(words) == "value":
        return OF_KIND if (kind == "money" or not kinds) and kind != "quantity" else UNKNOWN + 1
    if re.search(rf"\b({table.words}|{_KIND_WORDS.get(kind, table.words)})\b", words) and not (
        kind == "money" and re.search(rf"\b({_KIND_WORDS['quantity']})\b", words)
    ):
        return OF_KIND
    if any(
        re.search(rf"\b({pattern})\b", words) for other, pattern in _KIND_WORDS.items() if other not in (kind, "money")
    ):
        return UNFIT
    return OF_KIND if kind in kinds else UNKNOWN


def subject(heading: str, table: Table) -> str:
    """A heading without its unit and its word for the table's numbers: 'Maize' of 'Maize price (USD)'."""
    known = "|".join(filter(None, (table.column_names, table.words, *_KIND_WORDS.values())))
    return re.sub(rf"\s*[(\[].*|\b({known})\b", "", heading, flags=re.IGNORECASE).strip(" ,:-_") or heading
