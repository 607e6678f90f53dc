"""Half-hourly flux products. They are read by their column names, like any table."""

from collections.abc import Sequence

# Names that only this product has together.
_SIGNATURES = {
    "EddyPro full output": {"filename", "date", "time", "doy"},
    "AmeriFlux BASE": {"timestamp_start", "timestamp_end"},
    "ARM ECOR": {"time_offset", "var_u", "cvar_uw"},
    "ARM ECOR SmartFlux": {"time_offset", "variance_u", "friction_velocity"},
}


def product_of(names: Sequence[str]) -> str | None:
    present = {name.lower() for name in names}
    return next((product for product, needed in _SIGNATURES.items() if needed <= present), None)
