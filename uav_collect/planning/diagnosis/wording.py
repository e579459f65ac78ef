"""Numbers for cures, rounded to the side on which the cure works."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def at_least(value: float) -> str:
    return _rounded(value, ROUND_CEILING)


def at_most(value: float) -> str:
    return _rounded(value, ROUND_FLOOR)


def _rounded(value: float, rounding: str) -> str:
    return f"{float(Context(prec=3, rounding=rounding).create_decimal(f'{value:.12g}')):.12g}"


def either(cures: list[str]) -> str:
    """One sentence that offers each of `cures`."""
    text = ", ".join([*cures[:-1], f"or {cures[-1]}"]) if len(cures) > 1 else cures[0]
    return text[0].upper() + text[1:]
