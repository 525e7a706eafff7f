"""Where the warnings and the import reports stand in a study's panel, so that its result stays in sight."""

from typing import Any

from dash import html

from layouts.import_report import warning_line
from layouts.parts import attributes
from wdnvv_core.base.notes import counted


def arrange_body(parts: list[Any]) -> list[Any]:
    """A page's parts: the warnings in one box of bounded height, then the result, then the accounts.

    A warning that the page placed below some of its result stays there, unless it is about a record.
    """
    records = [part for part in parts if _class_of(part) == "record"]
    of_records = [line for record in records for line in record.children[:-1]]
    seen = {line.children[0] for line in of_records}
    warnings, result = list[Any](), list[Any]()
    for part in parts:
        if _class_of(part) == "notice":
            is_text = isinstance(part.children, str) and not hasattr(part, "id")
            is_leading = all(_class_of(other) == "quiet" for other in result)
            if not (is_text and part.children in seen):
                (warnings if is_leading else result).append(warning_line(part.children) if is_text else part)
        elif part is not None and _class_of(part) != "record":
            result.append(part)
    warnings += of_records
    title = counted(len(warnings), "warning")
    box = [html.H3(title) if len(warnings) > 1 else None, *warnings]
    return [
        html.Div(
            box, id="warnings", role="group", tabIndex=0, hidden=not warnings, **attributes(aria_label=title)
        ),
        *result,
        html.Div([record.children[-1] for record in records], id="accounts", hidden=not records),
    ]


def _class_of(part: Any) -> str:
    return getattr(part, "className", None) or ""
