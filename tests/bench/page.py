"""Writing measured tables into docs/benchmarks.md, between the prose that explains them."""

import math
import re
from collections.abc import Iterable, Sequence

from sequences import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"


def cell(value: str | float) -> str:
    """Numbers get three significant digits, which is more than a timing repeats to."""
    if isinstance(value, str | int):
        return str(value)
    if not math.isfinite(value):
        return "failed"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def table(heads: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)


def replace_section(name: str, text: str) -> None:
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page, count = pattern.subn(lambda found: f"{found[1]}{text.strip()}\n{found[2]}", PAGE.read_text())
    if count != 1:
        raise RuntimeError(f"{PAGE} needs one section marked '{name}'")
    PAGE.write_text(page)
