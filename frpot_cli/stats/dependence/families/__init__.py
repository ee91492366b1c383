"""The dependence families. A new one is a class and a line here."""

from frpot_cli.stats.dependence.families.brown_resnick import BrownResnick
from frpot_cli.stats.dependence.families.extremal_t import ExtremalT
from frpot_cli.stats.dependence.families.protocol import Family

FAMILIES: dict[str, type[Family]] = {"brown-resnick": BrownResnick, "extremal-t": ExtremalT}
