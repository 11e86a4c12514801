"""Lists the names that users' programs and configs rely on. surface.txt is the released list."""

import typer

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.cli.main import app
from dryerdaq.daq.config.schema import ConfigFile


def surface():
    """The names, by what they belong to."""
    names = {}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts]
        names[f"command {name}"] = {flag for flag in flags if flag.startswith("-")}
    for kind in map(dryer_kind, dryer_names()):
        names[f"{kind.name} settings"] = set(kind.setting)
        names[f"{kind.name} inputs"] = {f"{role.name}={role.field}" for role in kind.roles}
        names[f"{kind.name} fields"] = {each.name + ":text" * each.text for each in kind.results}
        names[f"{kind.name} events"] = set(kind.events)
    schema = ConfigFile.model_json_schema()
    names["config"] = set(_keys(schema, schema["$defs"], ""))
    return names


def _keys(node, definitions, path):
    if isinstance(node, list):
        for each in node:
            yield from _keys(each, definitions, path)
    elif isinstance(node, dict):
        if "$ref" in node:
            yield from _keys(definitions[node["$ref"].rpartition("/")[2]], definitions, path)
        for key, inner in node.get("properties", {}).items():
            yield path + key
            yield from _keys(inner, definitions, f"{path}{key}.")
        for way in ("additionalProperties", "items", "anyOf", "oneOf", "allOf"):
            yield from _keys(node.get(way), definitions, path)
        yield from _keys(list(node.get("patternProperties", {}).values()), definitions, path)
