"""The elements that the small SVG pictures share."""

from markupsafe import Markup


def svg_text(x: float, y: float, text: str, anchor: str = "middle") -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>').format(x, y, anchor, text)


def svg(width: int, height: int, label: str, parts: list[Markup], extra: str = "") -> Markup:
    return Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" aria-label="{}" {}>{}</svg>'
    ).format(width, height, label, Markup(extra), Markup().join(parts))
