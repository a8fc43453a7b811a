"""Each table, declared once. The reader, its checks, the template and the manual's list all derive from here."""

from dataclasses import dataclass
from typing import Literal

from semcli.model.labels import name_key


@dataclass(frozen=True)
class Table:
    name: str
    by: Literal["route", "region", "year", "row"]
    meaning: str
    unit: str
    columns: tuple[str, ...] = ("value",)  # the first `required` of them must be there
    required: int = 1
    sign: Literal["any", "not negative", "positive", "rate"] = "not negative"
    blank: Literal["zero", "no data", "error"] = "no data"
    defines_goods: bool = False
    admits_regions: bool = False  # a label that no other table knows may be a port, or a country under the defaults
    aliases: tuple[str, ...] = ()
    kind: str = "number"  # of its one column of values: quantity, price, rate or number
    column_names: str = ""  # a pattern for other headings that name this table, in lower case and without accents
    words: str = "value"  # one for headings that suit its values
    # A table by row lists things. These label columns must be filled in, and in those a blank label means all.
    keys: tuple[str, ...] = ()
    optional_keys: tuple[str, ...] = ()

    def kind_of(self, column: str, model: str) -> str:
        """GSIM's quantities are values."""
        kind = self.kind if column == "value" else COLUMN_KINDS.get(column, "number")
        return "money" if kind == "quantity" and model == "gsim" else kind

    @property
    def layout(self) -> str:
        keys = {"route": ("a matrix, or from", "to"), "region": ("region",), "year": ("year", "region")}
        return ", ".join((*keys.get(self.by, self.keys), *self.columns))


_CURVE = ("intercept", "slope")
_TARIFF = "tariffs?|duty|duties|mfn|ahs|applied|tarifs?|droits?|arancel(es)?"
_ELASTICITY = "elasticit(y|ies|e|es)|elasticidad(es)?|estimates?|coef(ficient)?"


def _rates(name: str, by: Literal["route", "region"], column_names: str) -> Table:
    meaning, words = "Rates in force at the baseline", "tax|taxes|subsidy|subsidies"
    return Table(
        name, by, meaning, "fraction", sign="rate", blank="zero", kind="rate", column_names=column_names, words=words
    )


def _plants(name: str, meaning: str, keys: tuple[str, ...], *columns: str) -> Table:
    return Table(
        name,
        "row",
        meaning,
        "quantity, money per unit",
        (*columns, "cost", "capacity", "elasticity", "slope"),
        0,
        "any",
        "zero",
        admits_regions=True,
        keys=keys,
        optional_keys=("year",) if "process" in keys else ("good", "year"),
    )


TABLES = {
    table.name: table
    for table in (
        Table(
            "Net_Trade",
            "route",
            "Observed flows; the diagonal is local sales",
            "quantity (GSIM: value at world prices)",
            blank="zero",
            defines_goods=True,
            admits_regions=True,
            aliases=("Trade",),
            kind="quantity",
            words="flows?|trade|exports?|imports?|flux|flujos?",
        ),
        Table(
            "Transport_costs",
            "route",
            "Cost of shipping one unit",
            "money per unit",
            blank="error",
            admits_regions=True,
            aliases=("Transport_cost",),
            kind="price",
            words="costs?|freight|transport|couts?|fret|costos?|costes?|flete",
        ),
        Table(
            "TariffsAV",
            "route",
            "Ad valorem tariffs",
            "fraction, or as tariff_unit says",
            sign="rate",
            blank="zero",
            kind="rate",
            column_names="ad ?valorem( tariffs?)?|avt|ave",
            words=_TARIFF,
        ),
        Table(
            "TariffsSD",
            "route",
            "Specific duties",
            "money per unit",
            sign="any",
            blank="zero",
            kind="price",
            column_names="specific( dut(y|ies)| tariffs?)?|sdt",
            words=_TARIFF,
        ),
        Table(
            "Prodprice",
            "region",
            "Producer prices",
            "money per unit",
            sign="positive",
            kind="price",
            column_names="(producer|farm ?gate) prices?|prix (au |a la )?product(eur|ion)|precios? (al )?productor",
            words="prices?",
        ),
        Table(
            "Consprice",
            "region",
            "Consumer prices, where they differ from the local ones",
            "money per unit",
            sign="positive",
            kind="price",
            column_names="(consumer|retail) prices?|prix (au |a la )?consommat(eur|ion)|precios? (al )?consumidor",
            words="prices?",
        ),
        Table(
            "Demand_Elasticities",
            "region",
            "Price elasticities of demand; 0 fixes the quantity",
            "sign ignored",
            sign="any",
            column_names="demand elasticit(y|ies)|(price )?elasticit(y|ies) of demand|"
            "elasticite de (la )?demande|elasticidad de (la )?demanda|ed",
            words=f"demand|demande|demanda|{_ELASTICITY}",
        ),
        Table(
            "Supply_Elasticities",
            "region",
            "Price elasticities of supply; 0 fixes the quantity",
            "number",
            column_names="supply elasticit(y|ies)|(price )?elasticit(y|ies) of supply|"
            "elasticite d(e l)? offre|elasticidad de (la )?oferta|es",
            words=f"supply|offre|oferta|{_ELASTICITY}",
        ),
        Table(
            "Demand_Curves",
            "region",
            "price = intercept − slope × quantity",
            "money per unit",
            _CURVE,
            2,
            "any",
            defines_goods=True,
        ),
        Table(
            "Supply_Curves",
            "region",
            "price = intercept + slope × quantity",
            "money per unit",
            _CURVE,
            2,
            "any",
            defines_goods=True,
        ),
        Table(
            "Production",
            "region",
            "Totals, where flows or local sales are unknown",
            "quantity",
            defines_goods=True,
            kind="quantity",
            column_names="production|produccion",
            words="output|supply",
        ),
        Table(
            "Consumption",
            "region",
            "Totals, where flows or local sales are unknown",
            "quantity",
            defines_goods=True,
            kind="quantity",
            column_names="consumption|consommation|consumo",
            words="use|demand",
        ),
        _rates("Export_Subsidies", "route", "export subsidy"),
        _rates("Production_Subsidies", "region", "production subsidy"),
        _rates("Export_Taxes", "route", "export tax"),
        _rates("Consumption_Taxes", "region", "consumption tax|vat"),
        Table(
            "Quotas",
            "row",
            "Quotas and tariff quotas in force at the baseline",
            "quantity, money per unit, fraction",
            ("limit", "from", "to", "rent", "advalorem", "specific", "rent_to"),
            sign="any",
            keys=("name",),
            optional_keys=("good", "year"),
        ),
        Table(
            "Cross_Elasticities",
            "row",
            "How supply or demand answers to another good's price",
            "number, with its sign",
            sign="any",
            keys=("side", "good", "price_of"),
            optional_keys=("region", "year"),
        ),
        Table(
            "Processes",
            "row",
            "Recipes; inputs are negative",
            "quantity for one unit of throughput",
            ("amount",),
            sign="any",
            keys=("process", "good"),
            optional_keys=("region", "year"),
        ),
        _plants("Plants", "Where each process runs", ("process", "region"), "throughput"),
        _plants("Hubs", "Ports and depots, which buy and sell on", ("region",), "throughput", "loss"),
        _plants("Stocks", "Stores, which sell in the next period", ("region",), "stock", "opening", "loss"),
        Table(
            "Market_Power",
            "row",
            "Exporters' conduct, from 0 (competition) to 1 (Cournot)",
            "number",
            ("conduct", "cartel"),
            keys=("region",),
            optional_keys=("good", "year"),
        ),
        Table(
            "Corridors", "row", "Routes that a shock selects with via", "labels", (), 0, keys=("corridor", "from", "to")
        ),
        Table(
            "Substitution_Elasticities",
            "region",
            "GSIM: between origins, in each buyer's market",
            "number",
            column_names="substitution elasticit(y|ies)|elasticit(y|ies) of substitution|armington|sigma",
            words=f"substitution|{_ELASTICITY}",
        ),
        Table(
            "Employment",
            "region",
            "GSIM: jobs, and labour's share of costs",
            "jobs, fraction",
            ("jobs", "labour_share", "downstream_jobs", "downstream_labour_share"),
            2,
        ),
        Table(
            "History",
            "year",
            "Several years, to estimate the curves from",
            "quantity, money per unit",
            ("supply", "demand", "producer_price", "consumer_price"),
            4,
            defines_goods=True,
        ),
        Table(
            "Regions",
            "region",
            "Names, map positions, and groups for scenarios",
            "degrees",
            ("name", "latitude", "longitude", "group"),
            0,
            "any",
        ),
    )
}
TEXT_COLUMNS = ("name", "group", "from", "to", "rent_to", "cartel")
# The kind of number in each column of the tables that have several
COLUMN_KINDS = {
    **dict.fromkeys(("loss", "advalorem", "conduct", "labour_share", "downstream_labour_share"), "rate"),
    **dict.fromkeys(("throughput", "capacity", "stock", "opening", "limit", "supply", "demand"), "quantity"),
    **dict.fromkeys(("cost", "rent", "specific", "producer_price", "consumer_price"), "price"),
}

_BY_KEY = {name_key(name): table for table in TABLES.values() for name in (table.name, *table.aliases)}


def table_named(name: str) -> Table | None:
    return _BY_KEY.get(name_key(name))
