"""What lies under and over the network: the user's image, the operator's tiles and the scale bar."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flask import Blueprint, Response, jsonify

from callbacks.requests import WAIT_SECONDS, parse_request, request_body
from callbacks.server.job import Watcher
from callbacks.server.owners import browser_secret
from callbacks.server.service import DashboardService
from callbacks.server.tasks import LoadedNetwork
from layouts.map.network_data import page_frame
from layouts.map.printed import CloseUps
from layouts.map.printed_background import Background, picture_frame
from layouts.view import View
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.gis.map_scale import map_scale
from wdnvv_core.gis.projection import Projection, parse_epsg, projection
from wdnvv_core.gis.tiles import visible_tiles
from wdnvv_core.reading.images.picture import Picture, read_image, resampled
from wdnvv_core.reading.images.placement import UnplacedError, place_image
from wdnvv_core.reading.images.world_file import read_world_file


def register(routes: Blueprint, service: DashboardService) -> None:
    """Add the background's routes. Positions are sent in the page's coordinates: see `page_frame`."""

    def parse_with_network() -> tuple[View, Watcher, LoadedNetwork]:
        view, watcher = parse_request()
        return view, watcher, service.loaded(view, watcher, WAIT_SECONDS)

    @routes.post("/ground")
    def ground() -> Response:
        view, _, loaded = parse_with_network()
        try:
            system, fault = _projection(view, loaded), ""
        except SettingsError as error:
            system, fault = None, str(error)
        scale = map_scale(loaded.analysis.network, loaded.geometry, system)
        source, size = service.config.tiles, page_frame(loaded.geometry)[1]
        return jsonify(
            scale=scale and {"metres": scale.metres * size, "remark": scale.remark},
            system=system and system.system.name,
            caveat=system.caveat.partition(". ")[0] if system and source else "",
            fault=fault,
            attribution=source and source.attribution,
        )

    @routes.post("/backdrop")
    def backdrop() -> Response:
        view, watcher, loaded = parse_with_network()
        names: dict[str, str] = {}
        try:
            picture, matrix, note = _georeferenced(service, view, loaded, watcher, WAIT_SECONDS, names)
        except UnplacedError as error:
            return jsonify(names=names, unplaced=str(error))
        centre, size = page_frame(loaded.geometry)
        return jsonify(
            names=names,
            matrix=((matrix - np.outer(centre, [0, 0, 1])) / size).T.ravel().tolist(),
            by="the model's [BACKDROP]" if picture.placement is None else "its own tags",
            note=note,
            owned=service.uploads.owns(view.backdrop or "", browser_secret(service.config.url_prefix)),
        )

    @routes.post("/backdrop/image")
    def image() -> Response:
        view, watcher = parse_request()
        picture = _picture(service, view, watcher, WAIT_SECONDS)[0]
        return Response(picture.data, mimetype=picture.media_type)

    @routes.post("/tiles")
    def tiles() -> Response:
        view, _, loaded = parse_with_network()
        source, epsg = service.config.tiles, parse_epsg(view.epsg)
        if not (source and epsg and _projection(view, loaded)):
            return jsonify([])
        (centre, size), (middle, pixels, pixel) = page_frame(loaded.geometry), _viewport()
        low, high = (centre + (middle + side * pixels * pixel / 2) * size for side in (-1, 1))
        return jsonify(
            [
                {
                    "url": source.address(tile.z, tile.x, tile.y),
                    "mesh": ((tile.mesh - centre) / size).tolist(),
                }
                for tile in visible_tiles(epsg, low, high, pixel * size, source.max_zoom)
            ]
        )


def report_background(
    service: DashboardService,
    view: View,
    loaded: LoadedNetwork,
    focus: CloseUps | None,
    watcher: Watcher,
    wait: float,
) -> Background:
    """The background of a printed map. If its image has gone, a note says so."""
    system = None
    with suppress(SettingsError):
        system = _projection(view, loaded)
    plain = Background(map_scale(loaded.analysis.network, loaded.geometry, system), focus)
    if not view.backdrop or not view.opacity:
        return plain

    def image(corners: Floats, size: tuple[int, int]) -> bytes:
        key = service.key("resampling", view, (corners.tobytes(), size), ["backdrop"])
        return service.result(
            key, "loading", lambda: partial(resampled, picture, corners, size), watcher, wait
        )

    try:
        picture, matrix, _ = _georeferenced(service, view, loaded, watcher, wait, {})
        frames = plain.frames(loaded.geometry).items()
        return replace(plain, images={name: image(*picture_frame(*to, matrix)) for name, to in frames})
    except WdnvvError as error:
        return replace(plain, note=f"The background image is left out. {error}")


def _projection(view: View, loaded: LoadedNetwork) -> Projection | None:
    if (epsg := parse_epsg(view.epsg)) is None:
        return None
    if loaded.geometry.placed.all():
        raise SettingsError("The model has no coordinates of its own.")
    xy = loaded.geometry.xy
    return projection(epsg, xy[:: len(xy) // 1000 + 1])


def _georeferenced(
    service: DashboardService,
    view: View,
    loaded: LoadedNetwork,
    watcher: Watcher,
    wait: float,
    names: dict[str, str],
) -> tuple[Picture, Floats, str]:
    """The image, its transform and a note. The files' names are added to `names`, by kind, on the way."""
    world = None
    if view.world:
        data, names["world"] = service.source("world", view)
        with _prefixing_errors(names["world"]):
            world = read_world_file(data)
    if not view.backdrop:
        raise UnplacedError("Add the image that it belongs to.")
    picture, names["backdrop"] = _picture(service, view, watcher, wait)
    return picture, *place_image(loaded.analysis.network, loaded.geometry, picture, world)


def _picture(service: DashboardService, view: View, watcher: Watcher, wait: float) -> tuple[Picture, str]:
    def work() -> partial[Picture]:
        return partial(read_image, service.source("backdrop", view)[0])

    key, name = service.key("decoding", view, (), ["backdrop"]), service.file_name("backdrop", view)
    with _prefixing_errors(name or "The image"):
        return service.result(key, "loading", work, watcher, wait), name


@contextmanager
def _prefixing_errors(name: str) -> Iterator[None]:
    try:
        yield
    except WdnvvError as error:
        raise WdnvvError(f"{name} cannot be used. {error}") from error


def _viewport() -> tuple[Floats, Floats, float]:
    """The middle of the map on screen, its width and height in pixels, and a pixel's size."""
    values: Any = request_body().get("window")
    with suppress(TypeError, ValueError, OverflowError):
        x, y, width, height, pixel = numbers = [float(value) for value in values]
        if (np.abs(numbers) < 1e9).all() and min(width, height, pixel) > 0:
            return np.r_[x, y], np.r_[width, height], pixel
    raise SettingsError("The request does not say which part of the map is in sight.")
