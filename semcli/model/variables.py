"""The registry of variables: what each means, its unit, how it adds up, and its names in the note's GAMS files."""

from dataclasses import dataclass, replace
from typing import Literal

Unit = Literal["quantity", "price", "money", "percent", "number"]


@dataclass(frozen=True)
class Variable:
    title: str
    unit: Unit
    meaning: str
    world: Literal["sum", "mean", ""] = "sum"
    gams: tuple[str, ...] = ()
    by_process: bool = False


def _plain(title: str, unit: Unit, meaning: str, *gams: str) -> Variable:
    return Variable(title, unit, meaning, "", gams)


VARIABLES = {
    "trade": Variable("Trade", "quantity", "Flow from region to partner", gams=("trade1", "trade02", "trade3")),
    "exports": Variable("Exports", "quantity", "Flows to other regions"),
    "imports": Variable("Imports", "quantity", "Flows from other regions"),
    "local_sales": Variable("Local sales", "quantity", "Flow from a region to itself"),
    "supply": Variable("Supply", "quantity", "Quantity produced", gams=("supply03",)),
    "demand": Variable("Demand", "quantity", "Quantity bought", gams=("demand02",)),
    "producer_price": Variable(
        "Producer price", "price", "Market price at the origin", "mean", ("prodprice2", "prodprice3")
    ),
    "consumer_price": Variable("Consumer price", "price", "Price paid by buyers", "mean", ("consprice2", "consprice3")),
    "consumer_surplus": Variable("Consumer surplus", "money", "Area under demand, above the price", gams=("CoS",)),
    "producer_surplus": Variable("Producer surplus", "money", "Revenue and subsidy less cost", gams=("PrS",)),
    "tariff_revenue": Variable("Tariff revenue", "money", "Duties paid, credited to the importer"),
    "public_revenue": Variable(
        "Public revenue", "money", "Duties and export taxes, less subsidies and purchases", gams=("PR",)
    ),
    "quota_rent": Variable("Quota rent", "money", "Rent received by quota holders"),
    "trader_surplus": Variable("Trader surplus", "money", "Surplus on routes whose cost rises with volume"),
    "welfare": Variable("Welfare", "money", "The surpluses, public revenue and rents together"),
    "public_purchases": Variable("Public purchases", "quantity", "Bought by the government at the price floor"),
    "unsold": Variable("Unsold", "quantity", "Left over at a price of zero"),
    "total_transport_cost": _plain("Total transport cost", "money", "At the calibrated costs"),
    "residual": _plain("Residual", "number", "Worst violation of the equilibrium conditions"),
    "flows_unique": _plain("Flows unique", "number", "0 if other flows would be an equilibrium too"),
    "trade_created": Variable("Trade created", "quantity", "Rise in imports with a lower tariff, less trade diverted"),
    "trade_diverted": Variable("Trade diverted", "quantity", "The part of that rise which displaces other imports"),
    "quota_limit": _plain("Limit", "quantity", "A quota's limit"),
    "quota_use": _plain("Shipped", "quantity", "Flows under a quota"),
    "quota_fill": _plain("Fill", "percent", "Flows under a quota, in percent of its limit"),
    "quota_unit_rent": _plain("Rent per unit", "price", "A quota's shadow price"),
    "quota_binds": _plain("Binds", "number", "1 if the quota holds trade back"),
    "consumer_price_index": _plain("Consumer price index", "number", "The world's, by baseline quantities; 100 before"),
    "producer_price_index": _plain("Producer price index", "number", "The same for producers"),
    "trade_within": Variable("Trade within", "quantity", "Flows among the members of a group"),
    "sought": _plain("Sought", "number", "The number that meets a scenario's goal"),
    "switching_cost": Variable("Switching cost", "money", "What leaving its usual sources costs a buyer"),
    "market_power_rent": Variable("Market power rent", "money", "A seller's markups on its exports"),
    # Plants
    "processing": Variable("Processing", "quantity", "A plant's throughput (partner = process)", by_process=True),
    "transit": Variable("Transit", "quantity", "What a hub takes in"),
    "stock": Variable("Stock", "quantity", "Carried out of the period"),
    "net_processing": Variable("Processed, net", "quantity", "What plants make of a good, less what they use"),
    "net_release": Variable("From stocks, net", "quantity", "Released from stocks, less what is put in"),
    "hub_loss": Variable("Lost in hubs", "quantity", "What a hub takes in and does not sell"),
    "processor_surplus": Variable("Processor surplus", "money", "Plants' revenue less costs, with capacity rents"),
    "hub_surplus": Variable("Hub surplus", "money", "The same for hubs"),
    "storage_surplus": Variable("Storage surplus", "money", "The same for stocks, with the opening stock's value"),
    "processing_capacity": Variable("Processing capacity", "quantity", "A plant's limit", by_process=True),
    "hub_capacity": _plain("Hub capacity", "quantity", "A hub's limit"),
    "storage_capacity": _plain("Storage capacity", "quantity", "A store's limit"),
    "processing_rent": Variable("Processing rent", "price", "The worth of one more unit of capacity", by_process=True),
    "hub_rent": _plain("Hub rent", "price", "The same for a hub"),
    "storage_rent": _plain("Storage rent", "price", "The same for a store"),
    # Calibration
    "total_trade_cost": _plain("Total trade cost", "money", "Transport and duties after step 1", "TTC"),
    "observed_total_trade_cost": _plain("Observed trade cost", "money", "The same for the observed flows", "TTC0"),
    "objective": _plain("Objective", "number", "Sum of the squared moves of step 2", "z", "zz"),
    "tariff_revenue_low": _plain("Least tariff revenue", "money", "The world's least, over the baseline's tied flows"),
    "tariff_revenue_high": _plain("Most tariff revenue", "money", "The world's most, over the same flows"),
    "cost_weight": _plain("Cost weight", "number", "The setting of that name", "wtc"),
    "price_weight": _plain("Price weight", "number", "The setting of that name", "wp"),
    "observed_trade": Variable("Observed trade", "quantity", "Flow as given", gams=("trade01",)),
    "observed_supply": Variable("Observed supply", "quantity", "Supply as given"),
    "observed_demand": Variable("Observed demand", "quantity", "Demand as given"),
    "observed_producer_price": Variable("Observed producer price", "price", "As given", "mean", ("prodprice1",)),
    "observed_consumer_price": Variable("Observed consumer price", "price", "As given", "mean", ("consprice02",)),
    "observed_transport_cost": _plain("Observed cost", "price", "Transport cost as given", "transportcost1"),
    "transport_cost": _plain("Calibrated cost", "price", "Transport cost after calibration", "transportcost2"),
    "cost_adjustment": _plain("Cost adjustment (λ)", "price", "Calibrated less observed cost"),
    "price_chain_residual": _plain("Price chain residual", "price", "Delivered less consumer price", "pi"),
    "advalorem_tariff": _plain("Ad valorem tariff", "number", "At the baseline, as a fraction", "avt"),
    "specific_tariff": _plain("Specific tariff", "price", "At the baseline", "sdt"),
    "excess_demand": _plain("Excess demand", "quantity", "Imports less exports", "e"),
    "demand_intercept": _plain("Demand intercept", "price", "Price at which nothing is bought", "A"),
    "demand_slope": _plain("Demand slope", "number", "Fall in price for one more unit (partner = good)", "B"),
    "supply_intercept": _plain("Supply intercept", "price", "Marginal cost of the first unit", "C"),
    "supply_slope": _plain("Supply slope", "number", "Rise in cost for one more unit (partner = good)", "D"),
    "demand_elasticity": _plain("Demand elasticity", "number", "Own-price, at the baseline, taken positive", "Ed"),
    "supply_elasticity": _plain("Supply elasticity", "number", "Own-price, at the baseline", "Es"),
    "demand_fit": _plain("Demand fit (R²)", "number", "Share of price variance that the estimated curve explains"),
    "supply_fit": _plain("Supply fit (R²)", "number", "The same for supply"),
    # Hindcast
    "route_error": _plain("Routes", "number", "Σ |predicted − observed| / Σ observed, over the routes between regions"),
    "export_error": _plain("Exports", "number", "The same over each region's exports"),
    "import_error": _plain("Imports", "number", "The same over each region's imports"),
    "route_error_unchanged": _plain("Routes, no change", "number", "The route error of predicting no change"),
    "export_error_unchanged": _plain("Exports, no change", "number", "The same for exports"),
    "import_error_unchanged": _plain("Imports, no change", "number", "The same for imports"),
    "predicted_move": _plain("Predicted change", "quantity", "A route's predicted flow, less the earlier year's"),
    "observed_move": _plain("Observed change", "quantity", "The same for its observed flow"),
    "route_elasticity": _plain("Route elasticity", "number", "With --fit: the value fitted on the other years"),
    "home_elasticity": _plain("Home elasticity", "number", "Likewise"),
    # GSIM
    "import_share": _plain("Import share", "number", "The origin's share of the buyer's spending"),
    "export_share": _plain("Export share", "number", "The buyer's share of the origin's sales"),
    "own_price_elasticity": _plain("Own price elasticity", "number", "Of a flow to its own price"),
    "cross_price_elasticity": _plain("Cross price elasticity", "number", "Of the buyer's other flows to this price"),
    "market_price": Variable("Market price", "price", "World price of a region's variety; 1 at the baseline", "mean"),
    "trade_value": Variable("Trade value", "money", "A flow's value at the border"),
    "subsidy_savings": Variable("Subsidy savings", "money", "Fall in subsidy payments"),
    "undertaking_rent": Variable("Undertaking rent", "money", "Kept by exporters who raise their price"),
    "own_trade_effect": Variable("Trade creation (own effect)", "money", "Effect of a route's own tariff"),
    "cross_trade_effect": Variable("Trade diversion (cross effect)", "money", "Effect of its rivals' tariffs"),
    "employment": Variable("Employment", "number", "Jobs in the industry"),
    "downstream_employment": Variable("Downstream employment", "number", "Jobs in the industries that buy from it"),
}

# An equilibrium has these records only if an instrument or a glut brings them about. Otherwise they are zero.
WHEN_IN_PLAY = ("quota_rent", "public_purchases", "trader_surplus", "unsold", "undertaking_rent", "market_power_rent")

# The note's names that have no record of their own, and why.
_PENALTY = "the penalty is solved at its exact limit, so pen is 0 and nothing is needed to start or weigh it"
_IDLE = "a curve at a quantity of zero takes the mean slope, and starts 0.001 from the price: see A, B, C and D"
WITHOUT_RECORD = {
    **dict.fromkeys(("mu", "pen", "pen0", "pi0", "z0", "zz0"), _PENALTY),
    **dict.fromkeys(("countd", "counts", "epsilon"), _IDLE),
    "sup_cost": "extra transport costs are the [[transport]] shocks of a scenario's file",
}


def describe(name: str) -> Variable:
    """The entry for any record's name, including `<variable>_change` and `<variable>_percent`."""
    if name in VARIABLES:
        return VARIABLES[name]
    stem, _, suffix = name.rpartition("_")
    if suffix == "percent":
        return replace(VARIABLES[stem], unit="percent", world="", gams=())
    return replace(VARIABLES[stem], gams=())


def heading(name: str) -> str:
    """A variable's title where levels and changes stand side by side."""
    if name in VARIABLES:
        return VARIABLES[name].title
    return f"{describe(name).title}, {'% change' if name.endswith('_percent') else 'change'}"


def canonical(name: str) -> str:
    """Our name for a variable, given ours or the note's in any letter case."""
    aliases = {alias.casefold(): ours for ours, variable in VARIABLES.items() for alias in variable.gams}
    return aliases.get(name.casefold(), name.casefold())
