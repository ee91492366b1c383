"""What the page is made of. The template escapes all text."""

import base64
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from frpot_cli.report import style

PIXELS_PER_INCH = 100


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png: str  # base64
    width: int

    @classmethod
    def of(cls, figure: Figure, title: str, caption: str) -> "Picture":
        png = base64.b64encode(style.to_png(figure)).decode()
        return cls(title, caption, png, round(PIXELS_PER_INCH * figure.get_figwidth()))


@dataclass(frozen=True)
class PageTable:
    title: str
    rows: list[dict[str, Any]]
    caption: str = ""

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))


Part = Picture | PageTable


@dataclass(frozen=True)
class PageSection:
    anchor: str
    title: str
    parts: list[Part]
    leads: bool  # it comes before the table of checks
