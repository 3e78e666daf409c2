"""The layout of --help: plain text, with commands in groups, and examples before the flags."""

import inspect
from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand, TyperGroup

from quickroute.cli.catalogue import EXAMPLES

_EXAMPLES_OF_A_GROUP = 3


class _Help:
    help: str | None

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [it for it in ctx.command.params if it.param_type_name == "argument"]
        names = [it.metavar if it.required else f"[{it.metavar}]" for it in arguments]
        return [*names, *["COMMAND"] * isinstance(self, TyperGroup), "[FLAGS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        ctx.command.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(inspect.cleandoc(self.help or ""))
        sections: dict[str, list[tuple[str, str]]] = {}
        for heading, names in self.groups(ctx).items():
            sections[heading] = [(it, _summary(ctx.command.get_command(ctx, it))) for it in names]
        for heading, rows in sections.items():
            with formatter.section(heading):
                width = max(len(name) for its in sections.values() for name, _ in its)
                formatter.write_dl([(name.ljust(width), text) for name, text in rows])
        with formatter.section("Examples"):
            for line in self.examples(ctx):
                formatter.write(f"  quickroute {line}\n")
        sections = {}
        for it in ctx.command.get_params(ctx):
            usual = "Arguments" if it.param_type_name == "argument" else "Flags"
            sections.setdefault(it.rich_help_panel or usual, []).append(_row(it))
        for heading in sorted(sections, key=lambda it: (it != "Arguments", it != "Flags")):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])

    def groups(self, ctx: Any) -> Mapping[str, Any]:
        """The names of its subcommands, by heading."""
        return {"Commands": self.list_commands(ctx)} if isinstance(self, TyperGroup) else {}

    def examples(self, ctx: Any) -> list[str]:
        words = ctx.command_path.split()[1:]
        own = [line for line in EXAMPLES if line.split()[: len(words)] == words]
        return own[:_EXAMPLES_OF_A_GROUP] if isinstance(self, TyperGroup) else own


class Command(_Help, TyperCommand):
    pass


class Group(_Help, TyperGroup):
    pass


def _summary(command: Any) -> str:
    """The first sentence of its help."""
    return " ".join(command.help.partition("\n\n")[0].split()).partition(". ")[0].rstrip(".")


def _row(parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    spelled = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    text, default = parameter.help or "", parameter.show_default
    if parameter.is_flag:
        return spelled, text
    if not isinstance(default, str):
        default = parameter.default
    note = " Required." if parameter.required else f" Default: {default}." * (default is not None)
    return f"{spelled} {parameter.metavar}", f"{text}{note}".strip()
