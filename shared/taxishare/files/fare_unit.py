"""Whether a column of fares holds a currency's major unit, its cents, or no money at all."""

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.money import Currency
from taxishare.files.meanings import sense
from taxishare.files.table import FileTable

# Roughly how many make a US dollar. It need only tell a fare from a hundred times that fare.
# A currency that is not here, such as one that loses its value quickly, is not judged.
_TO_A_DOLLAR = {
    0.3: "BHD KWD OMR",
    1: "AUD AZN BAM BGN BND CAD CHF EUR GBP JOD NZD PAB SGD USD",
    3: "AED BRL BYN GEL ILS MYR PEN PLN QAR RON SAR TND",
    10: "BOB CNY DKK GHS GTQ HKD MAD MOP NOK SEK TTD",
    20: "CZK HNL MDL MXN THB TWD ZAR",
    50: "DOP EGP MKD MUR PHP TRY UAH UYU",
    100: "ALL BDT DZD INR ISK JMD KES NPR RSD RUB",
    400: "AMD CRC HUF KZT LKR PKR",
    2000: "NGN TZS",
    4000: "COP",
    15000: "IDR UZS",
}
_MOST_DOLLARS_A_KM = 10
"""The dearest cities charge about 5. In cents, the cheapest would seem to charge about 15."""
_FLAG_FALL_KM = 2


def are_rate_codes(fares: Floats, name: str) -> bool:
    """`tarifa` may stand over prices, or over codes such as `T1` and 2."""
    are_codes = np.isin(fares[np.isfinite(fares)], range(10)).all()
    return sense(name).ideas == ("tariff",) and bool(are_codes)


def units_in_one(fares: Floats, km: Floats, name: str, table: FileTable, currency: Currency) -> int:
    """What to divide by. A file's own word goes first, since one flag serves several files."""
    unit = "minor" if sense(name).unit == "minor" else table.options.fare_unit
    paid, column = (fares > 0) & np.isfinite(km), table.reading.columns["fare"]
    are_whole = bool(paid.any() and np.mean(fares[paid] % 1 == 0) > 0.98)
    if unit == "minor":
        table.reading.columns["fare"] += f": minor units of {currency.code}"
        if paid.any() and not are_whole:
            table.reading.warnings.append(
                f"column {column} is read in minor units, but has fractions; check its name "
                "and --fare-unit"
            )
        return int(10**currency.digits)
    rate = next((n for n, codes in _TO_A_DOLLAR.items() if currency.code in codes), np.inf)
    if not unit and are_whole:
        a_km = np.median(fares[paid] / (km[paid] + _FLAG_FALL_KM))
        if a_km > _MOST_DOLLARS_A_KM * rate:
            table.reading.warnings.append(
                f"the fares in column {column} are whole, and a usual one is "
                f"{np.median(fares[paid]):,.0f} {currency.code}, so they look like minor units "
                "such as cents; give --fare-unit minor, or --fare-unit major if they are right"
            )
    return 1
