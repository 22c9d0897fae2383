"""How long a transit may be expected to last, where nothing more is known of its star."""


def solar_transit(period: float) -> float:
    """The days that a central transit of a Sun-like star lasts."""
    return 0.075 * period ** (1 / 3)
