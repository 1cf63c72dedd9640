"""What the holder of a key is."""

from enum import StrEnum


class Role(StrEnum):
    INTEGRATOR = "integrator"
    BOOKER = "booker"
    KIOSK = "kiosk"
    DRIVER = "driver"
    MARSHAL = "marshal"
    OPERATOR = "operator"
