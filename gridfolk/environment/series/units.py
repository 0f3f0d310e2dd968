"""The units that files and scenarios state, and their factors to kW, kWh and money per kWh."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Kind = Literal["energy", "power", "price", "money", "temperature", "irradiance", "speed", "other"]


@dataclass(frozen=True)
class Unit:
    """A value times `factor`, plus `shift`, is in kWh, kW, money per kWh, degC, W/m2 or m/s."""

    label: str
    kind: Kind
    factor: float = 1.0
    shift: float = 0.0
    currency: str | None = None
    summed: bool = False
    """Whether a value is an amount in its interval, rather than a mean over it."""

    @property
    def electric(self) -> bool:
        """Whether this is an energy or a power."""
        return self.kind in ("energy", "power")

    def same_as(self, other: Unit) -> bool:
        """Return whether the two give the same numbers."""
        return (self.kind, self.factor, self.shift) == (other.kind, other.factor, other.shift)


PLAIN = Unit("", "other")
KWH = Unit("kWh", "energy", summed=True)
PER_KWH = Unit("per kWh", "price")
CELSIUS = Unit("degC", "temperature")
W_PER_M2 = Unit("W/m2", "irradiance")
M_PER_S = Unit("m/s", "speed")

_PREFIXES = {"": ("", 1e-3), "k": ("k", 1.0), "m": ("M", 1e3), "g": ("G", 1e6)}
_CODES = (
    "eur gbp usd aud nzd cad chf sek nok dkk isk pln czk huf ron bgn rsd uah jpy cny inr krw "
    "brl mxn zar sgd hkd"
)
# A dollar sign, a crown or a cent could be one of several currencies, so they name none.
_MONEY: dict[str, tuple[str | None, float]] = {
    **{code: (code.upper(), 1.0) for code in _CODES.split()},
    **dict.fromkeys(("€", "euro", "euros"), ("EUR", 1.0)),
    **dict.fromkeys(("£", "pound", "pounds"), ("GBP", 1.0)),
    **dict.fromkeys(("$", "dollar", "dollars", "kr", "¥"), (None, 1.0)),
    **dict.fromkeys(("p", "pence", "penny"), ("GBP", 0.01)),
    **dict.fromkeys(("c€", "€ct", "€c", "eurocent", "eurocents", "ceur", "snt"), ("EUR", 0.01)),
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "¢", "öre", "øre", "ore"), (None, 0.01)),
    **dict.fromkeys(("rp", "rappen"), ("CHF", 0.01)),
    "zł": ("PLN", 1.0),
    "kč": ("CZK", 1.0),
}
_START, _END = r"(?<![^\W\d_])", r"(?![^\W_])"
_PER = rf"(?:\s*/\s*|\s*{_START}(?:per|pro|par|por|pr|je)\s*)"
_COIN = "|".join(re.escape(name) for name in sorted(_MONEY, key=len, reverse=True))
_COIN_WORD = re.compile(rf"(?:{_START}|(?=[€£$]))({_COIN})(?![^\W\d_])")
_RATE = re.compile(rf"(?:{_PER}|{_START}(?:{_COIN})\s*)([kmg])wh{_END}")
_SUN = re.compile(rf"{_START}(k?)w(h?)(?:{_PER}|\s*)(?:m\^?-?2|sqm)")
_ELECTRIC = re.compile(rf"{_START}([kmg]?)w(h?){_END}({_PER}(?:h|hr|hour){_END})?")
_MASS = re.compile(rf"{_START}(?:k?g|t|k?g ?co2e?q?|co2|carbon){_END}")
_OTHER = re.compile(
    rf"{_START}(?:[km]?varh?|[km]vah?|[km]wp|m3|hz|ohm|hpa|therms?|[mg]j){_END}|%"
    r"|[(\[]\s*(?:k?v|m?a|va|l|pa|deg|degrees?|°)\s*[)\]]"
)
_TEMPERATURE = re.compile(
    rf"(?:°|º|{_START}deg(?:rees?)?)\s*([cf]){_END}|{_START}(c)elsius|{_START}(f)ahrenheit"
    rf"|{_START}(k)elvin|temp.*[\s(\[]([cfk])[)\]]?$|^[(\[]([cfk])[)\]]$"
)
_SPEED = re.compile(rf"{_START}(?:(m(?:{_PER}| )s)|(km(?:{_PER}| ?)h)|(mph)|(knots?|kts?)){_END}")
_SPELLED = {"kilowatt": "kw", "megawatt": "mw", "watt": "w"}


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    text = re.sub(
        r"(?<=[a-z]{2})(?=K[Ww]|MW|Wh)|(?<=[a-z]{3})(?=kW|EUR|DKK|GBP|Per[A-Z])", " ", text
    )
    text = text.lower().replace("_", " ").strip()
    text = re.sub(r"\b([kmg]|kilo|mega)[ -](?=w ?h?\b|watt)", r"\1", text)
    text = re.sub(
        r"\b(kilowatt|megawatt)s?(?:[ -]?(hours?|stunden?))?\b"
        r"|\b(watt)(?:[ -]?(hours?)|s?(?=[)\]]))",
        lambda found: _SPELLED[found[1] or found[3]] + ("h" if found[2] or found[4] else ""),
        text,
    )
    return re.sub(r"(?<=w)[ ·.*-]h\b", "h", re.sub(r"(^|in )watts?$", r"\1w", text))


@lru_cache(maxsize=4096)
def find_unit(text: str) -> Unit | None:
    """Return the unit that a column's heading states, such as "Price [EUR/MWh] hourly"."""
    text = _plain(text[:300])
    if sun := _SUN.search(text):
        label = f"{sun[1]}W{sun[2]}/m2"
        return Unit(label, "irradiance", 1e3 if sun[1] else 1.0, summed=bool(sun[2]))
    rate = _RATE.search(text)
    if rate and not re.search(rf"wh?{_END}\s*$", text[: rate.start()]):
        return _price(text, rate)
    if other := _OTHER.search(text):
        return Unit(other[0].strip("()[] "), "other")
    if unit := _electric(text):
        return unit
    if degrees := _TEMPERATURE.search(text):
        return {
            "c": CELSIUS,
            "f": Unit("degF", "temperature", 5 / 9, -160 / 9),
            "k": Unit("K", "temperature", 1.0, -273.15),
        }[degrees[degrees.lastindex or 0]]
    if speed := _SPEED.search(text):
        label, factor = (("m/s", 1.0), ("km/h", 1 / 3.6), ("mph", 0.44704), ("knots", 0.51444))[
            (speed.lastindex or 1) - 1
        ]
        return Unit(label, "speed", factor)
    for coin in _COIN_WORD.finditer(text):
        bracketed = text[max(coin.start() - 1, 0)] in "(["
        is_code = coin[1] in _CODES.split() and coin[1] != "ron"  # Who may own a home.
        if bracketed or is_code or coin[1] in (*"€£$", "pence", "cents", "euro"):
            currency, factor = _MONEY[coin[1]]
            label = currency if currency and factor == 1 else coin[1]
            return Unit(label, "money", factor, currency=currency, summed=True)
    return None


def _price(text: str, rate: re.Match[str]) -> Unit:
    prefix, per_kwh = _PREFIXES[rate[1]]
    before = text[: rate.start(1)]
    coins = [coin[1] for coin in _COIN_WORD.finditer(re.sub(rf"{_PER}$", "", before))]
    if not coins and _MASS.search(before):
        return Unit(f"per {prefix}Wh", "other")
    coins = coins or [coin[1] for coin in _COIN_WORD.finditer(text[rate.end() :])]
    if not coins:
        return Unit(f"per {prefix}Wh", "price", 1 / per_kwh)
    currency = next((_MONEY[coin][0] for coin in reversed(coins) if _MONEY[coin][0]), None)
    # "EUR cent/kWh" names both the currency and its hundredth; the C of "zone C EUR/MWh" does not.
    minor = next((c for c in coins if _MONEY[c][1] < 1 and (len(c) > 1 or c == coins[-1])), None)
    label = f"{minor or currency or coins[-1]}/{prefix}Wh"
    return Unit(label, "price", (0.01 if minor else 1.0) / per_kwh, currency=currency)


def _electric(text: str) -> Unit | None:
    units = []
    for found in _ELECTRIC.finditer(text):
        before, after = text[: found.start()], text[found.end() :]
        bracketed = before.rstrip().endswith(("(", "["))
        if re.search(r"(?<![\w.])\d+(?:[.,]\d+)?$", before):
            continue  # "Roof 5kW" is a size.
        if found[0] in ("w", "mw", "gw") and not bracketed and after.strip(" )]"):
            continue  # "12 W Street" is an address.
        prefix, factor = _PREFIXES[found[1]]
        energy = bool(found[2]) and not found[3]
        label = f"{prefix}W{'h' if energy else ''}"
        unit = Unit(label, "energy" if energy else "power", factor, summed=energy)
        units.append((bracketed, unit))
    stated = {unit for bracketed, unit in units if bracketed} or {unit for _, unit in units}
    return stated.pop() if len(stated) == 1 else None


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Return the unit, if `text` is a unit and nothing more."""
    core = _plain(text[:60]).strip("()[] ")
    if core in ("v", "a", "va"):
        return Unit(core.upper(), "other")
    if core in ("c", "f", "k"):
        return find_unit(f"({core})")
    rest = core
    for pattern in (_SUN, _RATE, _OTHER, _ELECTRIC, _SPEED, _COIN_WORD):
        rest = pattern.sub("", rest)
    if "temp" not in core and (degrees := _TEMPERATURE.fullmatch(core)):
        rest = core[degrees.end() :]
    rest = re.sub(rf"^{_PER}(?:hh|half.hour|interval|day|\d+ ?min)$|^k?g ?(?:co2e?q?)?$", "", rest)
    return find_unit(core) if core and not rest.strip(" .") else None
