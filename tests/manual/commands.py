"""The pages on commands and options, from the command line's own help."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import typer

from tests.manual.markdown import anchor, codes, page, table
from wdnvv_core.project.options import OPTIONS

_COLLECTING = ("project", "report")
"""These repeat the studies' options under headings of their own."""
_REQUIRED = " Required, unless FILE is a project."
_HEADS = "Option", "Meaning", "Default"


@dataclass(frozen=True)
class Flag:
    name: str
    help: str
    usage: str = field(compare=False)
    default: str = field(compare=False)
    group: str = field(compare=False)
    required: bool = field(compare=False)

    def row(self, prefix=""):
        return f"`{self.usage}`", prefix + re.sub(r"(--[a-z-]+)", r"`\1`", self.help), self.default


def _flag(parameter, context):
    help, takes = parameter.help or "", parameter.display_type_rich(context)
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    is_stated = parameter.is_flag or parameter.default is None or "Default" in help
    group = parameter.rich_help_panel
    return Flag(
        parameter.opts[0],
        help.removesuffix(_REQUIRED),
        f"{names} {takes}" if takes else names,
        "" if is_stated else str(parameter.default).removesuffix(".0"),
        group if isinstance(group, str) else "Studies",
        help.endswith(_REQUIRED),
    )


def _leaves(group, prefix=""):
    for name, command in group.commands.items():
        if getattr(command, "commands", None):
            yield from _leaves(command, f"{name} ")
        else:
            yield prefix + name, command


def _described():
    """Each command's help, arguments and flags; and for each flag, the commands that have it."""
    from app import cli
    from wdnvv_core.cli.help import _in_plain_words

    commands, users = {}, defaultdict(list)
    for name, command in _leaves(typer.main.get_command(cli)):
        context = command.make_context(name, [], resilient_parsing=True)
        shown = [each for each in _in_plain_words(command.params) if not each.hidden]
        arguments = [each for each in shown if each.param_type_name == "argument"]
        flags = [_flag(each, context) for each in shown if each not in arguments]
        commands[name] = command.help, arguments, flags
    for name in sorted(commands, key=_COLLECTING.__contains__):
        for flag in commands[name][2]:
            if name not in _COLLECTING or flag not in users:
                users[flag].append(name)
    return commands, users


def _shared_groups(users):
    groups = defaultdict(list)
    for flag, names in users.items():
        if len(names) > 1:
            groups[flag.group].append(flag)
    return groups


def _argument_name(argument):
    name = argument.metavar or argument.name.upper() + "..." * (argument.nargs == -1)
    return name if argument.required or name.startswith("[") else f"[{name}]"


def _other_flags(others, groups, users):
    """The sentence that points to where a command's other flags are described."""
    names, parts = {flag.name for flag in others}, []
    for group, flags in groups.items():
        members = dict.fromkeys(flag.name for flag in flags)
        if taken := [name for name in members if name in names]:
            link = f"[{group}](options.md#{anchor(group)})"
            parts.append(link if len(taken) == len(members) else f"{link} ({codes(taken)})")
    owners = dict.fromkeys(users[flag][0] for flag in others if len(users[flag]) == 1)
    parts += [f"[`{owner}`](#{anchor(owner)})" for owner in owners]
    return f"It also takes the options of {', '.join(parts)}." if parts else ""


def commands_page():
    commands, users = _described()
    groups, blocks = _shared_groups(users), []
    for name, (help, arguments, flags) in commands.items():
        own = [flag for flag in flags if users[flag] == [name]]
        rows = [(f"`{_argument_name(each)}`", each.help, "") for each in arguments if each.name != "file"]
        required = [flag.name for flag in flags if flag.required]
        blocks += [
            f"## {name}",
            " ".join(["    wdnvv", name, *map(_argument_name, arguments), *["[OPTIONS]"] * bool(flags)]),
            re.sub(r"(--[a-z-]+)", r"`\1`", " ".join(help.split())),
            table(_HEADS, rows + [flag.row() for flag in own]),
            f"{codes(required)} must be given, unless FILE is a project." if required else "",
            _other_flags([flag for flag in flags if flag not in own], groups, users),
        ]
    return page(
        "Commands",
        "FILE is an EPANET `.inp` file or a [project](projects.md). `wdnvv` alone opens the dashboard. "
        "A LINK or PIPE may be left out only if the project has one selected. "
        "See also the [conventions](conventions.md) and [what each result holds](results.md).",
        " · ".join(f"[{name}](#{anchor(name)})" for name in commands),
        *blocks,
    )


def options_page():
    users, blocks = _described()[1], []
    for group, flags in _shared_groups(users).items():
        names, rows = [flag.name for flag in flags], []
        for flag in sorted(flags, key=lambda flag: names.index(flag.name)):
            is_variant = flag is not flags[names.index(flag.name)]
            rows.append(flag.row(f"For {codes(users[flag])}: " * is_variant))
        blocks += [f"## {group}", table(_HEADS, rows)]
    renamed = [(f"`{each.flag}`", f"`{key}`") for key, each in OPTIONS.items() if key != each.name]
    return page(
        "Options",
        "Several [commands](commands.md) share these. The defaults are those for a bare model; "
        "[a project has a few others](projects.md#defaults).",
        *blocks,
        "## Names in a project",
        "A project's text names an option with `_` for `-`, apart from these.",
        table(("Option", "In a project"), renamed),
    )
