"""Rewrites the tables of config.md from the config's JSON Schema. Run it with `make docs`."""

import json
import re
from pathlib import Path
from typing import Any

from frpot_cli.config.schema import config_schema

PAGE = Path(__file__).with_name("config.md")
MARKER = "<!-- The rest is written by `make docs` from the schema. -->\n"
SHARED = {"Region": "region", "FieldFile": "field", "Point": "point"}  # used by several sections
INHERITS = {"Part": ("risk", "RiskSettings"), "EofField": ("input", "InputSettings")}
TYPES = {"string": "text", "integer": "integer", "number": "number", "boolean": "switch"}
# Keys that few studies need, or that their section's page explains, are only named under the table.
SPECIALIST = re.compile(
    r"input\.(calendar|interval|keep_flagged|jitter\..*|table\..*|coarsen\.stamped)"
    r"|risk\.(band|pattern|eof|module|area_weighted|parts\[.*)"
    r"|exceed\.plots|areas\.(mapped|layer)|losses\.(replicates|tail_period|variable)"
    r"|margins\.(xi|scale|location|exceedances|threshold).*"
    r"|dependence\.(candidates\[|pairs|distance_scale|selection|subset|censor_below|factor"
    r"|neighbours|joint|likelihood|exceedances_per_year|integration_points|seed).*"
    r"|uncertainty\.(unit|level|seed)|(validate|design)\.seed"
    r"|occurrence\.(indices|eofs)\..*"
    r"|simulate\.(longest_return_period|factor|neighbours|compression|(given|like)\..*)"
    r"|compute\.(timeout|cluster\..*)"
)
PAGES = {
    "input": "[input](input.md) and [station tables](stations.md)",
    "risk": "[risk and events](risk.md)",
    "climate": "[climates](climate.md)",
    "levels": "[return levels](levels.md)",
    "areas": "[catchments](catchments.md)",
    "margins": "[margins](margins.md)",
    "dependence": "[dependence](dependence.md) and [the empirical model](empirical.md)",
    "uncertainty": "[dependence](dependence.md#uncertainty)",
    "occurrence": "[occurrence](occurrence.md)",
    "simulate": "[catalogues](catalogues.md) and [conditional ensembles](conditional.md)",
    "losses": "[losses](losses.md)",
    "validate": "[validation](validation.md)",
    "export": "[exports](exports.md)",
    "compute": "[clusters](clusters.md)",
}
LARGE = 1000  # a higher ceiling only guards against slips, and its error names it
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}

Schema = dict[str, Any]


class Reference:
    def __init__(self, schema: Schema) -> None:
        self.schema, self.definitions = schema, schema["$defs"]

    def text(self) -> str:
        parts = []
        for key, entry in self.schema["properties"].items():
            more = f" See {PAGES[key]}." if key in PAGES else ""
            parts.append(f"## {key}\n\n{entry['description']}{more}")
            parts += [self._table(self._rows(name, f"{key}.")) for _, name in _sections(entry)]
        for name, title in SHARED.items():
            parts += [f"## {title}", self.definitions[name].get("description")]
            parts.append(self._table(self._rows(name, "")))
        return "\n\n".join(filter(None, parts)) + "\n"

    def _table(self, rows: list[str]) -> str:
        lines = [row for row in rows if row.startswith("|")]
        table = "\n".join(["| Key | Value | Meaning |", "|---|---|---|", *lines])
        rest = ", ".join(row for row in rows if row not in lines)
        return table + f"\n\nFor specialists: {rest}." * bool(rest)

    def _rows(self, name: str, prefix: str) -> list[str]:
        section, rows, inherited = self.definitions[name], [], {}
        if name in INHERITS:
            parent, definition = INHERITS[name]
            inherited = self.definitions[definition]["properties"]
            rows.append(f"`{prefix}*` as in [{parent}](#{parent})")
        for key, entry in section["properties"].items():
            if inherited.get(key) == entry:
                continue
            default = " Required." if key in section.get("required", ()) else _default(entry)
            meaning = entry["description"].replace("|", "\\|")
            if SPECIALIST.fullmatch(prefix + key):
                rows.append(f"`{prefix}{key}`")
            else:
                rows.append(f"| `{prefix}{key}` | {_value(entry)} | {meaning}{default} |")
            for step, inner in dict(_sections(entry)).items():
                rows += self._rows(inner, f"{prefix}{key}{step}.") if inner not in SHARED else []
        return rows


def _sections(entry: Schema, step: str = "") -> list[tuple[str, str]]:
    """The sections that a value may hold, each with the way from its key to theirs."""
    if "$ref" in entry:
        return [(step, entry["$ref"].rpartition("/")[2])]
    inner = [(option, step) for option in entry.get("anyOf", ())]
    inner += [(entry["items"], f"{step}[]")] if "items" in entry else []
    inner += [(values, f"{step}.NAME") for values in _mapped(entry)]
    found = [section for option in inner for section in _sections(*option)]
    return list({name: (way, name) for way, name in reversed(found)}.values())


def _mapped(entry: Schema) -> list[Schema]:
    values = [*entry.get("patternProperties", {}).values(), entry.get("additionalProperties")]
    return [value for value in values if isinstance(value, dict)]


def _value(entry: Schema) -> str:
    if "anyOf" in entry:
        options = [_value(option) for option in entry["anyOf"] if option.get("type") != "null"]
        if options[-2:] == ["text", "`0`"]:
            options[-2:] = ["duration"]
        single = ", ".join(dict.fromkeys(each for each in options if not each.startswith("list")))
        lists = [each for each in options if each.startswith("list")]
        return f"{single}, or a list" if single and lists else single or lists[0]
    if "$ref" in entry:
        title = SHARED.get(entry["$ref"].rpartition("/")[2])
        return f"[{title}](#{title})" if title else "keys"
    if "enum" in entry or "const" in entry:
        return ", ".join(f"`{value}`" for value in entry.get("enum") or [entry["const"]])
    if "prefixItems" in entry:
        return "pair"
    if "items" in entry:
        return f"list of {_value(entry['items'])}"
    if values := _mapped(entry):
        return f"NAME: {_value(values[0])}"
    kind = "path" if entry.get("format") == "path" else TYPES[entry["type"]]
    limits = {
        sign: f"{entry[key]:,}"
        for key, sign in BOUNDS.items()
        if abs(entry.get(key, LARGE)) < LARGE
    }
    bounds = [f"{sign}{limit.removesuffix('.0')}" for sign, limit in limits.items()]
    return f"{kind} {', '.join(bounds)}".strip()


def _default(entry: Schema) -> str:
    value = entry.get("default")
    if value is None or value is False or value == [] or isinstance(value, dict):
        return ""
    return f" Default: `{value if isinstance(value, str) else json.dumps(value)}`."


def page() -> str:
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    return f"{introduction}{MARKER}\n{Reference(config_schema()).text()}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
