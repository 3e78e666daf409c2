"""Jinja, with the user's templates before ours, and the filters that keep a name as text."""

import re
import shlex
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from jinja2 import FileSystemLoader, StrictUndefined, TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment

from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity

BUILT_IN = Path(__file__).with_name("templates")


def plain(value: object) -> str:
    """For a comment. A router's command line acts on ? and more, even there."""
    return re.sub(r"[^A-Za-z0-9 _.:/@+-]", "_", str(value))[:80]


@lru_cache(maxsize=8)
def _environment(folder: Path | None) -> SandboxedEnvironment:
    environment = SandboxedEnvironment(
        loader=FileSystemLoader([folder, BUILT_IN] if folder else BUILT_IN),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        cache_size=0 if folder else 50,  # the user may add a file at any time
    )
    environment.filters.update(
        plain=plain, quoted=lambda value: shlex.quote(str(value)), capacity=format_capacity
    )
    return environment


def check_folder(folder: Path) -> None:
    """A file with a name of its own would be passed over in silence."""
    names = sorted(path.name for path in BUILT_IN.iterdir())
    if not any((folder / name).is_file() for name in names):
        raise InputError(
            f'"{folder}" is not a folder with any of the templates: {", ".join(names)}. '
            f"Start from a copy of those in {BUILT_IN}."
        )


def render(name: str, values: Mapping[str, object], folder: Path | None) -> str:
    """Raises InputError for whatever goes wrong in a user's template."""
    try:
        return _environment(folder).get_template(name).render(values)
    except TemplateSyntaxError as error:
        raise InputError(f"{error.filename} line {error.lineno}: {error.message}") from None
    except Exception as error:
        if folder is None:
            raise
        raise InputError(
            f"The template {name} in {folder} failed: {error}. It is given {', '.join(values)}."
        ) from None
