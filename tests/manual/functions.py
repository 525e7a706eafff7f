"""The page on Python, from the public names' signatures and docstrings."""

import inspect
import re
import textwrap

import app
import wdnvv_core
from tests.manual.markdown import page, table
from wdnvv_core.base.result import Result
from wdnvv_core.influence.analysis import Analysis
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.project.project import Project

_PROJECT_METHODS = "with_", "changed", "save", "rank", "strips"
"""Beside those that have a public function's name."""
_RESULT_METHODS = "to_pandas", "to_dict", "to_geopandas", "plot", "save"


def _signature(name, function):
    """Without annotations, which name private types."""
    parts = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        text = str(each.replace(annotation=each.empty))
        is_callback = each.default is not each.empty and callable(each.default)
        parts += [f"{each.name}=..." if is_callback else text] * (each.name != "self")
    return textwrap.fill(f"{name}({', '.join(parts)})", 100, subsequent_indent="    ")


def _sections(function):
    """A docstring's opening text, and its sections by their titles."""
    opening, *rest = re.split(r"^(\w+):\n", inspect.getdoc(function), flags=re.M)
    return opening.strip(), dict(
        zip(rest[::2], map(inspect.cleandoc, ("\n" + t for t in rest[1::2])), strict=True)
    )


def _one_line(text):
    return " ".join(text.split())


def _entry(name, function):
    opening, sections = _sections(function)
    arguments = re.findall(r"^(\w+): (.*(?:\n .*)*)", sections.get("Args", ""), re.M)
    example = re.sub(r" *# doctest:.*", "", sections.get("Example", ""))
    blocks = [
        f"### {name}",
        f"```text\n{_signature(name, function)}\n```",
        opening,
        table(("Argument", "Meaning"), [(f"`{key}`", _one_line(text)) for key, text in arguments]),
        *(
            f"**{title}:** {_one_line(sections[title])}"
            for title in ("Returns", "Raises")
            if title in sections
        ),
        example and f"```pycon\n{example}\n```",
    ]
    return "\n\n".join(filter(None, blocks))


def python_page():
    public = {name: getattr(wdnvv_core, name) for name in wdnvv_core.__all__}
    errors = {name: value for name, value in public.items() if name.endswith("Error")}
    first = "open_project", "analyze"
    functions = [*first, *sorted(public.keys() - errors.keys() - set(first), key=str.lower)]
    methods = {name: each for name, each in vars(Project).items() if name in (*_PROJECT_METHODS, *public)}
    return page(
        "Python",
        "Import `wdnvv_core`. All quantities are SI. What this page and the "
        "[conventions](conventions.md#python) name is public and stays compatible; the rest is private.",
        "## Functions",
        *(_entry(name, public[name]) for name in functions),
        "## Projects",
        inspect.getdoc(Project),
        table(
            ("Method", "Gives"),
            [
                (f"`{_one_line(_signature(name, each))}`", _one_line(_sections(each)[0]))
                for name, each in methods.items()
            ],
        ),
        "## Analyses and rankings",
        _entry("analysis.rank", Analysis.rank),
        _entry("analysis.changed", Analysis.changed),
        _entry("ranking.strips", Ranking.strips),
        "## Results",
        *(_entry(f"result.{name}", getattr(Result, name)) for name in _RESULT_METHODS),
        "## Errors",
        table(
            ("Error", "Is a", "Means"),
            [(f"`{n}`", f"`{e.__base__.__name__}`", _sections(e)[0]) for n, e in errors.items()],
        ),
        "## The dashboard",
        _entry("app.create_app", app.create_app),
    )
