"""Units as tables state them: in a heading, a title, a cell of their own, or beside a number."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from semcli.model.labels import SCALES, tidy

_SCALE_WORDS = {
    1e2: "100",
    1e3: r"1[ ,.']?000s?|['’]?000s?|thousands?|ths?d?|milliers?|mille|miles|mil|k",
    1e6: r"1[ ,.']?000[ ,.']?000|millions?|millones|millón|mill?\.|mn|mln|mio|m",
    1e9: r"billions?|bn|milliards?|mrd",
}
_MEASURES = {  # a name, what it is a multiple of, and how many of that
    r"(?-i:Mt)|mmt": ("t", 1e6),
    r"kt|kilotonnes?|kmt|tmt": ("t", 1e3),
    r"short tons?": ("t", 0.90718474),
    r"long tons?": ("t", 1.0160469088),
    r"(?:metric )?ton(?:ne)?s?|toneladas?|mt|t": ("t", 1.0),
    r"60[ -]?kg bags?": ("t", 0.06),
    r"480[ -]?lbs?\.? bales?": ("t", 480 * 0.00045359237),
    r"quintals?|quintaux|quintales|qtl": ("t", 0.1),
    r"kgs?|kilos?|kilogram(?:me|o)?s?": ("t", 1e-3),
    r"lbs?": ("t", 0.00045359237),
    r"bu|bushels?": ("bushels", 1.0),
    r"bags?|sacks?": ("bags", 1.0),
    r"cwt": ("cwt", 1.0),
    r"heads?|(?-i:An)|animals": ("head", 1.0),
    r"litres?|liters?": ("litres", 1.0),
    r"ha|hectares?|acres?": ("area", 1.0),
}
_MONEY_WORDS = {
    "USD": r"usd|us ?\$|\$ ?us|\$|(?:us )?dollars?|dólares",
    "EUR": r"eur|€|euros?",
    "GBP": r"gbp|£",
    "KES": r"ksh",
    "XOF": r"f ?cfa",
    "LCU": r"lcu|slc|local currency",
    "cents": r"(?:us )?cents?|¢",
}
# Codes that are also words or countries, such as ALL and TRY, are left out.
_CODES = (
    "AED ARS AUD BDT BRL CAD CHF CLP CNY COP CZK DKK EGP ETB GHS HUF IDR ILS INR JPY KES KRW KZT MWK MXN MYR MZN NGN "
    "NOK NZD PHP PKR PLN RMB RON RUB RWF SAR SEK SGD THB TZS UAH UGX VND XAF XOF ZAR ZMW ZWL"
)


def _any(patterns: Iterable[str]) -> str:
    return "|".join(f"(?:{pattern})" for pattern in patterns)


_SCALE, _MEASURE = _any(_SCALE_WORDS.values()), _any(_MEASURES)
_CURRENCY = _any([*_MONEY_WORDS.values(), f"(?-i:{_CODES.replace(' ', '|')})"])
_OF = r" ?(?:of |de |d')?"
_UNIT = re.compile(
    rf"(?<![^\W_])(?:(?:(?P<scale>{_SCALE}){_OF})?(?:"
    rf"(?P<currency>{_CURRENCY})(?:,? ?(?P<after>{_SCALE})(?![^\W_]))?"
    rf"(?: ?(?:/|per |par |por |a | ) ?(?:(?P<each>{_SCALE}) ?)?(?P<per>{_MEASURE}))?"
    rf"|(?P<measure>{_MEASURE})(?:[, ]+\(?(?P<later>{_SCALE}))?(?P<rate> ?/ ?\w+)?)"
    rf"|(?:per |/ ?)(?P<alone>{_MEASURE})|(?P<bare>thousands|millions|['’]000s?|(?<=\()1[ ,]?000(?=\))))(?![^\W_])"
    r"|(?P<percent>(?<![\d ]) ?%|(?<=[a-z] )%|(?<!\d )\b(?:per ?cent|percentage|pct|pourcentage|porcentaje)\b)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Measure:
    """A multiple of a tonne, of a currency, or of something else. A base of '' is a mere 'thousands'."""

    base: str
    size: float = 1.0

    def __str__(self) -> str:
        if self.base == "t" and (small := {1e-3: "kg", 0.00045359237: "lb"}.get(self.size)):
            return small
        scale = next((word for word, size in SCALES.items() if abs(self.size / size - 1) < 1e-9), f"{self.size:g}")
        return self.base if self.size == 1 else f"{scale} {self.base}" if self.base else f"{scale}s"


@dataclass(frozen=True)
class Unit:
    kind: str  # quantity, money, price, rate, or 'other' for a yield or an area
    measure: Measure | None = None  # of a quantity, or the one that a price is for
    money: Measure | None = None

    def __str__(self) -> str:
        if self.kind == "price":
            return f"{self.money or 'money'}/{self.measure}"
        return "%" if self.kind == "rate" else str(self.money or self.measure)


def _which(patterns: dict, text: str | None) -> object:
    return next((key for key, pattern in patterns.items() if text and re.fullmatch(pattern, text, re.IGNORECASE)), None)


def _scale(text: str | None) -> float:
    return float(_which(_SCALE_WORDS, text) or 1.0)  # type: ignore[arg-type]


def _measure(text: str, scale: float) -> Measure:
    base, size = next(found for pattern, found in _MEASURES.items() if re.fullmatch(pattern, text, re.IGNORECASE))
    return Measure(base, (1.0 if text == "Mt" and scale > 1 else size) * scale)  # '1000 Mt' means metric tons


def _unit(found: re.Match[str]) -> Unit:
    scale = _scale(found["scale"] or found["after"] or found["later"])
    if found["percent"]:
        return Unit("rate")
    if found["bare"]:
        return Unit("quantity", Measure("", _scale(found["bare"])))
    if found["alone"]:
        return Unit("price", _measure(found["alone"], 1.0))
    if found["measure"]:
        measure = _measure(found["measure"], scale)
        return Unit("other" if found["rate"] or measure.base == "area" else "quantity", measure)
    currency = str(_which(_MONEY_WORDS, found["currency"]) or found["currency"])
    money = Measure("USD", scale / 100) if currency == "cents" else Measure(currency, scale)
    return (
        Unit("price", _measure(found["per"], _scale(found["each"])), money)
        if found["per"]
        else Unit("money", None, money)
    )


@lru_cache(maxsize=4096)
def units_in(text: str) -> tuple[Unit, ...]:
    """Every unit that a heading or a title names. A lone 't' counts only where it can be nothing else."""
    text, found = tidy(text.replace("_", " ")), []
    for match in _UNIT.finditer(text):
        before = text[: match.start()].rstrip()
        doubtful = match[0].lower() in ("t", "an", "head", "ha", "bu", "bag")
        if not doubtful or (
            re.search(r"(^|[(\[,:]|\b(in|en))$", before) and text[match.end() :].strip() in ("", ")", "]")
        ):
            found.append(_unit(match))
    return tuple(dict.fromkeys(found))


def unit_of(text: str) -> Unit | None:
    """The unit, if the text is nothing else."""
    match = _UNIT.fullmatch(tidy(text).strip("()[] "))
    return _unit(match) if match else None


def without_units(text: str) -> str:
    return _UNIT.sub(" ", text.replace("_", " "))
