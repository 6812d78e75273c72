"""Quantities in one unit for each dimension, so that 2 kg is 2000 g."""

import re
from decimal import Decimal

_UNITS = {
    "g": {
        "1000": "kg kgs kilo kilos kilogram kilograms kilogramm кг",
        "1": "g gr gram grams gramm grammes г гр",
        "0.001": "mg milligram milligrams мг",
        "0.000001": "mcg μg ug",
    },
    "ml": {
        "1000": "l lt ltr litre litres liter liters litro litros л",
        "100": "dl",
        "10": "cl",
        "1": "ml millilitre millilitres milliliter milliliters мл",
    },
    "mm": {
        "1000000": "km км",
        "1000": "m metre metres meter meters м",
        "10": "cm см",
        "1": "mm мм",
    },
    "oz": {"16": "lb lbs pound pounds", "1": "oz ounce ounces"},
    "in": {"12": "ft foot feet", "1": "inch inches"},
    "gb": {"1000": "tb terabyte", "1": "gb gigabyte", "0.001": "mb megabyte"},
    "mhz": {"1000": "ghz", "1": "mhz"},
    "w": {"1000": "kw", "1": "watt watts"},
    "mah": {"1000": "ah", "1": "mah"},
}
_FACTORS = {
    name: (Decimal(factor), unit)
    for unit, factors in _UNITS.items()
    for factor, names in factors.items()
    for name in names.split()
}
# A number after a letter is part of a code, unless the letter is the x of 6x330ml.
_QUANTITY = re.compile(
    r"(?:(?<![\w.,/])|(?<=\dx))(?:([1-9]\d{0,2}(?:,\d{3})+)|((?:0|[1-9]\d{0,8})(?:[.,]\d{1,6})?))"
    rf"[ -]?({'|'.join(_FACTORS)})(?![\w²³])"
)


def in_common_units(text: str) -> str:
    """`text` is in lower case."""
    return _QUANTITY.sub(_converted, text)


def _converted(found: re.Match[str]) -> str:
    grouped, number, name = found.groups()
    factor, unit = _FACTORS[name]
    amount = Decimal(grouped.replace(",", "") if grouped else number.replace(",", ".")) * factor
    return f"{amount.normalize():f} {unit}"
