"""From declared options to a command's flags, and the decorator that makes a function a command."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from inspect import Parameter
from typing import Annotated, Any, Literal

import typer

from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.cli.console import fail
from wdnvv_core.cli.numbers import parse_money, parse_number
from wdnvv_core.studies.study import Option

_UNSET = "none"
"""Typed for a number, it takes back the project's."""
CHANGE = Option(
    "change",
    str,
    "A change to the model, such as 'twin P9', 'pipe N1 J3 J7 150mm', 'resize P9 200mm', 'close P5', "
    "'open P5', 'valve P6 J3', 'demand J7 5L/s' or 'peak 1.3'. May be repeated. It follows a project's own "
    "changes, which 'none' takes back.",
    metavar="TEXT",
    many=True,
    panel="Changes",
)
NAMED_OPTION = Option(
    "option",
    str,
    "A change of a named option, such as 'Loop=twin P9'. Repeat it for each change and each option.",
    metavar="NAME=TEXT",
    many=True,
    panel="Changes",
)


def option(help: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=metavar is None)


def output_option(help: str, metavar: str | None = None) -> Any:
    return option(help, metavar, "Output")


def flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def command(function: Callable[..., None], options: Iterable[Option] = ()) -> Callable[..., None]:
    """Make a command that ends bad input with one message and status 2.

    A parameter that is a dataclass gets a flag for each field. The parameter `typed` gets those of the
    `options` that the user typed, by name and in SI units, and `CHANGE`.
    """
    takes_flags = "typed" in inspect.signature(function).parameters
    declared = {each.name: each for each in (*[CHANGE] * takes_flags, *options)}
    switches = [each for each in declared.values() if each.type is bool]
    groups: dict[str, Any] = {}
    parameters = [Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)]
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "typed":
            parameters += [*map(_parameter, declared.values()), *map(_negation, switches)]
        elif isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    def run(context: Any, **values: Any) -> None:
        given = {name: values.pop(name) for name in declared}
        typed = {
            name: value / 1000 if declared[name].metavar in ("MM", "L/S") and value else value
            for name, value in given.items()
            if context.get_parameter_source(name).name != "DEFAULT" and (value or not declared[name].many)
        }
        typed |= {each.name: False for each in switches if values.pop(f"no_{each.name}")}
        try:
            for name, group in groups.items():
                values[name] = group(**{key: values.pop(key) for key in inspect.signature(group).parameters})
            function(**values, **({"typed": typed} if declared else {}))
        except WdnvvError as error:
            fail(str(error))

    parameters = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__name__, run.__doc__ = function.__name__, function.__doc__
    return run


def _parameter(declared: Option) -> Parameter:
    """None is required here, since a project may hold its value."""
    kind: Any = (
        list[str]
        if (declared.many and declared.positional) or declared in (CHANGE, NAMED_OPTION)
        else Literal[declared.choices]
        if declared.choices
        else declared.type
    )
    if declared.positional:
        about = typer.Argument(help=declared.help, show_default=False, metavar=declared.metavar)
    else:
        about = typer.Option(
            declared.flag,
            help=declared.help + " Required, unless FILE is a project." * declared.required,
            metavar=declared.metavar,
            show_default=not declared.metavar and declared.type is not bool,
            rich_help_panel=declared.panel,
            parser=_number_parser(declared),
        )
    annotation = Annotated[kind | None, about]
    return Parameter(declared.name, Parameter.KEYWORD_ONLY, default=declared.default, annotation=annotation)


def _negation(switch: Option) -> Parameter:
    """--no-NAME, which switches off what a project has on. It would only clutter the help."""
    annotation = Annotated[bool, typer.Option(f"--no-{switch.flag[2:]}", hidden=True)]
    return Parameter(f"no_{switch.name}", Parameter.KEYWORD_ONLY, default=False, annotation=annotation)


def _number_parser(declared: Option) -> Callable[[str], float | None] | None:
    if declared.type is not float or not declared.metavar:
        return None
    parse = parse_money if declared.is_money else parse_number
    # A default comes through the parser too, as the number that it is.
    return lambda text: None if text == _UNSET else parse(text) if isinstance(text, str) else text
