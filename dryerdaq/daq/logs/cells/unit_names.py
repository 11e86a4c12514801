"""Units as they stand in headers and cells.

pint takes almost any letters for a unit, so it cannot tell whether a word is one. This list can.
"""

import re
import unicodedata
from functools import lru_cache

from dryerdaq.errors import InputError
from dryerdaq.units import Conversion, conversion

RATIO = "ratio"
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
MASSES = ("mg", "g", "kg", "lb", "oz")
TEMPERATURES = ("degC", "degF", "K")

_SPELLINGS = {
    "ns": "ns",
    "us": "us μs micros",
    "ms": "ms msec millis millis() millisec milliseconds millisekunden millisecondes "
    "milisegundos milissegundos мс 毫秒",
    "s": "s sec secs second seconds sek sekunde sekunden seg segundos secondes secondi "
    "seconden sekundy sekundach saniye sn detik с сек 秒 초",
    "min": "min mins minute minutes minuten minuto minutos minuti minuta mn menit "
    "minuty minutach dakika dk dak мин 分 分钟 분",
    "h": "h hr hrs hour hours std stunde stunden hora horas heures ore "
    "uur godz godzinach jam saat ч час 小时",
    "d": "d day days tag tage dia dias días jours сут 天",
    "mg": "mg milligram milligrams milligramm milligrammes miligramos miligramas мг 毫克",
    "g": "g gr gm gms grs gram grams gramm gramme grammes gramos gramas grammi gramy gramach "
    "г гр 克",
    "kg": "kg kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos quilogramas "
    "quilos кг 千克 公斤",
    "lb": "lb lbs lbm pounds",
    "oz": "oz ounces",
    "degC": "c °c 'c *c oc degc degreec degreesc celsius °с 摄氏度",
    "degF": "f °f 'f *f degf degreef degreesf fahrenheit",
    "K": "k °k kelvin",
    "%": "% pct percent %rh rh% %rf %hr",
    RATIO: "ratio fraction decimal kg/kg g/g lb/lb",
    "m/s": "m/s m/sec ms-1 mps м/с",
    "km/h": "km/h kph",
    "ft/min": "ft/min fpm",
    "rpm": "rpm rev/min r/min",
    "kW": "kw kilowatts квт",
    "Pa": "pa па",
    "hPa": "hpa mbar",
    "kPa": "kpa кпа",
    "MPa": "mpa",
    "bar": "bar",
    "psi": "psi",
    "mmH2O": "mmh2o mmwc",
    "inH2O": "inh2o inwc",
}
_UNITS = {name: unit for unit, names in _SPELLINGS.items() for name in names.split()}
_PERCENT = {("%", ""): 0.01, ("", "%"): 100.0}
_SCALED = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d\d?)?) +(\D.*)")
_RINGS = str.maketrans("º˚⁰", "°°°")


def plain(text: str) -> str:
    """`text` with full-width and other look-alike signs made plain, and single spaces."""
    text = unicodedata.normalize("NFKC", text.translate(_RINGS))
    return " ".join(text.replace("−", "-").replace("Â°", "°").split())


@lru_cache(maxsize=4096)
def known_unit(text: str) -> str | None:
    """Our name for the unit that `text` spells, if it is a common one."""
    return _UNITS.get(re.sub(r"[\s.·^_]", "", plain(text).lower()))


@lru_cache(maxsize=512)
def converter(unit: str, target: str) -> Conversion | None:
    """From `unit` as a file spells it to `target`, or None if it is no unit of that quantity.

    A factor may stand before the unit, as in "0.1 g".
    """
    if (scaled := _SCALED.fullmatch(unit)) and (bare := converter(scaled[2], target)):
        return Conversion(bare.scale * float(scaled[1]), bare.offset)
    unit, target = (known_unit(each) or each for each in (unit, target))
    unit, target = ("" if each == RATIO else each for each in (unit, target))
    if (unit, target) in _PERCENT:
        return Conversion(_PERCENT[unit, target])
    if target == "s" and unit in SECONDS:  # spares most files the half second that pint takes
        return Conversion(SECONDS[unit])
    for family in (SECONDS, MASSES, TEMPERATURES):
        if target in family and unit not in family and known_unit(unit):
            return None
    try:
        return conversion(unit, target)
    except InputError:
        return None
