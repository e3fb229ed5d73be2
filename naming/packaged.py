"""Loads the data files that ship inside this package."""

from typing import Any


def load_table(file_name: str) -> dict[str, Any]:
    # Imported here because most runs of the command never read a name.
    import pkgutil
    import tomllib

    content = pkgutil.get_data("talaia.naming", f"data/{file_name}")
    if content is None:
        raise FileNotFoundError(f"{file_name} is missing from talaia.naming; reinstall Talaia.")
    return tomllib.loads(content.decode())
