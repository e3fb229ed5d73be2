"""Reading the Compose files and the Dockerfile as Docker does, as far as ours need it."""

import re
import shlex
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "compose"
SET_UPS = ("node", "ship", "catalogue")

_VARIABLE = re.compile(r"\$(?:\$|\{(\w+):([-?])([^}]*)\})?")


class Unset(Exception):
    pass


def env_file(set_up, *, uncommented=False, **filled_in):
    """The variables of `env.example` once a user has filled it in."""
    assignment = f"(?m)^{'#?' if uncommented else ''}([A-Z0-9_]+)=(.*)$"
    found = re.findall(assignment, (COMPOSE / set_up / "env.example").read_text())
    return {name: "".join(shlex.split(value)) for name, value in found} | filled_in


def services(set_up, variables):
    def substitute(found):
        if found[0] == "$$":
            return "$"
        name, operator, otherwise = found.groups()
        assert name, f"Only ${{NAME:-default}} and ${{NAME:?error}} are read: {found.string}"
        if operator == "?" and not variables.get(name):
            raise Unset(name)
        return variables.get(name) or otherwise

    def filled(value):
        if isinstance(value, dict):
            return {key: filled(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(filled, value))
        return _VARIABLE.sub(substitute, value) if isinstance(value, str) else value

    return filled(yaml.safe_load((COMPOSE / set_up / "compose.yaml").read_text())["services"])


def last_stage():
    """Each instruction of the image that runs, with its argument."""
    text = (COMPOSE / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(r"(?m)^([A-Z]+) (.*)$", text.rpartition("\nFROM ")[2])
