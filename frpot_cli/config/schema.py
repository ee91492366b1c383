"""The config's JSON Schema."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from frpot_cli.config.root import Config


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # a title would only repeat the key

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def config_schema() -> dict[str, Any]:
    return {"$schema": _Generator.schema_dialect} | Config.model_json_schema(
        schema_generator=_Generator
    )
