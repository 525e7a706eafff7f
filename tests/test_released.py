"""What the last release (commit 8e09cd6) promised to programs. Additions pass; a removal or a change fails.

released.json is what this file prints when it is run in a copy of that commit, and holds all that earlier
releases promised. It is never edited to make a test pass. Only public names are used here, so private modules
are free to move.
"""

import contextlib
import csv
import inspect
import io
import json
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import openpyxl
import pytest
import shapefile
import typer

import app
import wdnvv_core

RELEASED = Path(__file__).with_name("released.json")
DATA = Path(__file__).with_name("data")
COMMANDS = {
    "rank": [],
    "strips": [],
    "closures": ["--pipes", "P1,P2"],
    "day": [],
    "response": ["P2", "--nonlinear"],
    "validate": [],
    "robustness": ["--levels", "0.5", "--draws", "12"],
    "batch": [],
    "closures of all links": ["--pumps-and-valves"],
    "strips of a sine": ["--measure", "sine"],
    "shutdown": ["P1", "--valves", "{valves}", "--duration", "01:00", "--best-start"],
    "segments": ["--valves", "{valves}", "--duration", "01:00"],
    "plan": ["--budget", "5000", "--valves", "{valves}", "--register", "{register}"],
}
"""By a name that starts with the command."""
RECORDS = {
    "valves": "id,link,node\nV1,P1,J1\nV2,P2,J1\nV3,P2,J2\nV4,nowhere,J1\n",
    "register": "id,material,installed,breaks,years,cost\n"
    "P1,CI,1950,3,10,4000\nP2,PE,2001,0,10,3000\nP99,,,,,\n",
}
LIMITS = ("MAX_UPLOAD_MB", "MAX_LINKS", "STORE_MB", "RETENTION_DAYS", "JOB_SECONDS", "WORKERS", "CACHE_MB")
LIMITS += ("TILE_MAX_ZOOM",)


def network_in(folder):
    path = folder / "day.inp"
    path.write_text((DATA / "base.inp").read_text().replace("[END]", "[TIMES]\nDuration 2:00\n[END]"))
    return path


def records_in(folder):
    paths = {kind: folder / f"{kind}.csv" for kind in RECORDS}
    for kind, path in paths.items():
        path.write_text(RECORDS[kind])
    return paths


def wdnvv(*arguments):
    """The exit status and what went to stdout."""
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with (
        mock.patch.object(sys, "argv", ["wdnvv", *map(str, arguments)]),
        contextlib.redirect_stdout(stdout),
        pytest.raises(SystemExit) as stop,
    ):
        app.main()
    return stop.value.code or 0, stdout.buffer.getvalue().decode()


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    found = {f"{name} requires": " ".join(p.name for p in parameters if p.default is p.empty)}
    for place, parameter in enumerate(parameters):
        key, default = f"{name}({parameter.name})", parameter.default
        found[key] = "required" if default is parameter.empty else callable(default) or repr(default)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found[f"{key} position"] = place
    return found


def python_surface(folder):
    found = {"wdnvv_core": sorted(wdnvv_core.__all__), "app": sorted(app.__all__)}
    for module in (wdnvv_core, app):
        for name in module.__all__:
            value = getattr(module, name)
            if isinstance(value, type) and issubclass(value, Exception):
                found[f"{name} is a"] = [kind.__name__ for kind in value.__mro__[1:]]
            else:
                found |= signature(name, value)

    path, records = network_in(folder), records_in(folder)
    analysis = wdnvv_core.analyze(path)
    ranking, day = analysis.rank(), wdnvv_core.through_the_day(analysis.rank())
    shutdown = wdnvv_core.shutdown(analysis, "P1", valves=records["valves"], duration="01:00")
    found |= signature("analysis.rank", analysis.rank) | signature("ranking.strips", ranking.strips)
    for name, owner, members in (
        ("analysis", analysis, ("t_max", "spectral_abscissa", "warnings")),
        ("ranking", ranking, ("top_pipes", "top_nodes")),
        ("wdnvv_core", wdnvv_core, ("__version__",)),
        ("day", day, ("times", "demand")),
        (
            "shutdown",
            shutdown,
            ("cut_off_demand", "shortfall", "first_shortfall", "lost_volume", "converged"),
        ),
    ):
        found |= {f"{name}.{member}": kind_of(getattr(owner, member)) for member in members}
    results = {
        "rank": ranking,
        "strips": ranking.strips(),
        "closures": wdnvv_core.closures(analysis, pipes=["P1", "P2"]),
        "through_the_day": day,
        "compare": wdnvv_core.compare(ranking, analysis.rank(scale="friction")),
        "response": wdnvv_core.response(ranking, "P2"),
        "validate": wdnvv_core.validate(ranking),
        "robustness": wdnvv_core.robustness(ranking, levels=[0.5], draws=2),
        "batch": wdnvv_core.batch(path),
        "shutdown": shutdown,
        "segments": wdnvv_core.segments(analysis, valves=records["valves"]),
        "plan": wdnvv_core.plan(analysis, budget=5000, **records),
    }
    for name, result in results.items():
        found |= signature(f"{name}.to_pandas", result.to_pandas)
        found[f"{name}.conclusion"] = kind_of(result.conclusion)
        found[f"{name}.to_dict"] = sorted(result.to_dict())
        for table in [None, *tables_in(result.to_dict())]:
            frame = result.to_pandas(table)
            found[f"{name}.to_pandas({table}) columns"] = list(frame.columns)
            found[f"{name}.to_pandas({table}) units"] = sorted(map(" in ".join, frame.attrs["units"].items()))
    return found


def options_surface(folder):
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as called:
        app.main()
    group = typer.main.get_command(called.call_args.args[0])
    found = {"commands": sorted(group.commands)}
    uploads = {f"uploads {name}": command for name, command in group.commands["uploads"].commands.items()}
    for name, command in {"wdnvv": group, **group.commands, **uploads}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[f"{name} requires"] = sum(bool(p.required) for p in command.params)
        found[f"{name} arguments"] = [f"{n}: {'many' if p.nargs < 0 else 1}" for n, p in enumerate(arguments)]
        for option in (p for p in command.params if p not in arguments):
            form = "flag" if option.is_flag else "repeated" if option.multiple else "value"
            for flag in (*option.opts, *option.secondary_opts):
                found[f"{name} {flag}"] = f"{form}, default {option.default!r}"
            if choices := option.type_descriptor.choices:
                found[f"{name} {option.opts[0]} choices"] = sorted(choices)
    return found


def status_surface(folder):
    path = network_in(folder)
    cases = {
        "version": ["--version"],
        "help": ["--help"],
        "success": ["rank", path],
        "report": ["report", path, "--units", "us", "-o", folder / "report.html"],
        "EPSG code": ["rank", path, "--format", "geojson", "--epsg", 32631],
        "unknown option": ["rank", path, "--nonsense"],
        "missing file": ["rank", folder / "missing.inp"],
        "bad file": ["rank", DATA / "html_page.inp"],
        "bad setting": ["rank", path, "--horizon", 1, "--delay", 2],
        "unknown table": ["rank", path, "--table", "nonsense"],
        "batch with a bad file": ["batch", DATA / "html_page.inp"],
        "strict batch with a bad file": ["batch", DATA / "html_page.inp", "--strict"],
        "example": ["example", folder / "town"],
        "work sheet": ["shutdown", path, "P1", "-o", folder / "sheet.html"],
        "report with studies": ["report", path, "--link", "P1", "--budget", 1, "-o", folder / "all.html"],
        "shapefile": ["segments", path, "-o", folder / "segments.zip"],
        "unknown link": ["shutdown", path, "nowhere"],
        "bad duration": ["shutdown", path, "P1", "--duration", "soon"],
        "no budget": ["plan", path],
    }
    return {name: wdnvv(*arguments)[0] for name, arguments in cases.items()}


def kind_of(value):
    kinds = {bool: "boolean", int | float: "number", str: "text", list: "list", dict: "object"}
    return next((name for kind, name in kinds.items() if isinstance(value, kind)), "null")


def fields(value, path=""):
    """Each field's path, and again with its kind unless it is null."""
    found = {path, f"{path}: {kind_of(value)}"} if path and value is not None else {path} - {""}
    if isinstance(value, dict):
        found = found.union(*(fields(inner, f"{path}.{key}") for key, inner in value.items()))
    elif isinstance(value, list) and not path.endswith("warnings"):
        found = found.union(*(fields(inner, f"{path}[]") for inner in value))
    return found


def tables_in(data):
    return [name for name, v in data.items() if isinstance(v, list) and v and isinstance(v[0], dict)]


def files_surface(folder):
    path, records, found = network_in(folder), records_in(folder), {}
    for name, extra in COMMANDS.items():
        command = [name.split()[0], path, *(part.format(**records) for part in extra)]
        data = json.loads(wdnvv(*command, "--format", "json")[1])
        found[f"{name} JSON"] = sorted(fields(data))
        found[f"{name} JSON units"] = sorted(map(" in ".join, data["units"].items()))
        found[f"{name} tables"] = tables_in(data)
        for table in [None, *tables_in(data)[1:]]:
            text = wdnvv(*command, "--format", "csv", *(["--table", table] if table else []))[1]
            found[f"{name} CSV {table or 'by default'}"] = next(csv.reader(io.StringIO(text)))
        wdnvv(*command, "-o", folder / f"{name}.xlsx")
        book = openpyxl.load_workbook(folder / f"{name}.xlsx")
        found[f"{name} XLSX first sheet"] = book.sheetnames[0]
        found |= {f"{name} XLSX {sheet.title}": list(next(sheet.values)) for sheet in book}
        found[f"{name} XLSX setting names"] = sorted({row[0] for row in book["settings"].values})
    found["GeoJSON"] = sorted(fields(json.loads(wdnvv("rank", path, "--format", "geojson")[1])))
    for name, *extra in (["segments"], ["plan", "--budget", 1]):
        found[f"{name} GeoJSON"] = sorted(
            fields(json.loads(wdnvv(name, path, *extra, "--format", "geojson")[1]))
        )
    wdnvv("rank", path, "-o", folder / "pipes.zip")
    with shapefile.Reader(folder / "pipes.zip") as layer:
        found["shapefile fields"] = [field[0] for field in layer.fields[1:]]
    found["template"] = next(csv.reader(io.StringIO(wdnvv("template", path)[1])))
    wdnvv("example", folder / "town")
    found["example files"] = sorted(file.name for file in (folder / "town").iterdir())
    return found


def server_surface(folder):
    def dashboard(**settings):
        settings = {f"WDNVV_{name}": value for name, value in settings.items()}
        with mock.patch.dict(os.environ, settings | {"WDNVV_DATA_DIR": str(folder / "data")}):
            return app.create_app()

    found = {}
    for name in LIMITS:
        with pytest.raises(wdnvv_core.SettingsError) as refusal:
            dashboard(**{name: "-1"})
        found[f"WDNVV_{name} is read"] = f"WDNVV_{name}" in str(refusal.value)

    with pytest.raises(wdnvv_core.SettingsError) as refusal:
        dashboard(TILE_URL="/tiles/{z}/{x}/{y}.png")
    found["WDNVV_TILE_URL needs WDNVV_TILE_ATTRIBUTION"] = "WDNVV_TILE_ATTRIBUTION" in str(refusal.value)

    dash = dashboard(PASSWORD="secret", URL_PREFIX="/water")
    client, password = dash.server.test_client(), ("anyone", "secret")
    for route in ("/", "/health"):
        found[f"GET {route}"] = client.get(route, auth=password).status_code
        found[f"GET {route} without WDNVV_PASSWORD"] = client.get(route).status_code
    found["GET /health text"] = client.get("/health", auth=password).text
    found["WDNVV_URL_PREFIX is read"] = 'src="/water/' in client.get("/", auth=password).text
    found["WDNVV_DATA_DIR is read"] = (folder / "data" / "uploads").is_dir()
    found["element ids"] = sorted({"map", "horizon", "delay", "pulse-length", "measure"} & set(dash.layout))

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        settings = {"WDNVV_HOST": "localhost", "WDNVV_PORT": port, "WDNVV_DATA_DIR": str(folder / "data")}
        command = [sys.executable, app.__file__, "serve", "--no-browser"]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=90)
    found["serve on a port in use"] = done.returncode
    found["WDNVV_HOST is read"], found["WDNVV_PORT is read"] = "localhost" in done.stderr, port in done.stderr
    return found


SURFACES = {
    "python": python_surface,
    "options": options_surface,
    "statuses": status_surface,
    "files": files_surface,
    "server": server_surface,
}


def breaks(released, found):
    """A list may gain entries anywhere, but keeps those it had, in their order.

    A command may require fewer of its arguments. All else stays equal.
    """

    def kept(key, old, new):
        if key.endswith(" requires") and new is not None:
            return new <= old
        if not isinstance(old, list) or not isinstance(new, list):
            return old == new
        rest = iter(new)
        return all(entry in rest for entry in old)

    return {key: (old, found.get(key)) for key, old in released.items() if not kept(key, old, found.get(key))}


@pytest.mark.parametrize("part", SURFACES)
@pytest.mark.slow
def test_the_released_surface_is_kept(part, tmp_path):
    assert breaks(json.loads(RELEASED.read_text("utf-8"))[part], SURFACES[part](tmp_path)) == {}


def test_only_additions_pass():
    released = {"columns": ["id", "rank"], "default": "head"}
    assert not breaks(released, {"columns": ["id", "new", "rank"], "default": "head", "more": 1})
    for change in ({"columns": ["id"]}, {"columns": ["rank", "id"]}, {"default": "closure"}):
        assert list(breaks(released, released | change)) == list(change)
    assert breaks({"plan requires": 1}, {"plan requires": 2})
    assert list(breaks(released, {})) == list(released)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        written = {part: surface(Path(scratch)) for part, surface in SURFACES.items()}
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in found.items())
        + "\n }"
        for part, found in written.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
