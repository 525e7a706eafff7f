"""Help that says what an option takes, and not its Python type."""

from functools import partial
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_WORDS = {"<int>": "N", "<int range>": "N", "<float>": "X", "<path>": "FILE"}


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _in_plain_words(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _in_plain_words(super().get_params(ctx))


class Commands(typer.Typer):
    def __init__(self, help: str | None = None) -> None:
        super().__init__(cls=_Group, help=help, add_completion=False, pretty_exceptions_enable=False)

    def command(self, name: str | None = None, **options: Any) -> Any:
        return super().command(name, cls=_Command, **options)


def _in_plain_words(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        parameter.display_type_rich = partial(_what_it_takes, parameter)
    return parameters


def _what_it_takes(parameter: Any, ctx: Any) -> str | None:
    if parameter.param_type_name == "argument" or parameter.is_flag:
        return None
    shown = parameter.metavar or parameter.display_type(ctx)
    return shown.strip("<>") if parameter.metavar or "|" in shown else _WORDS.get(shown, "TEXT")
