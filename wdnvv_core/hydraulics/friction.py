"""Friction in pipes: EPANET's three formulas, and the paper's."""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.units import FOOT, GRAVITY
from wdnvv_core.hydraulics.point import Hydraulics
from wdnvv_core.network import Network

_EPANET_GRAVITY_MS2 = 32.2 * FOOT
_PAPER_VISCOSITY_M2S = 1.007e-6
_PAPER_ROUGHNESS_M = 2.591e-4


def pipe_loss(network: Network, hydraulics: Hydraulics, flow: Floats) -> tuple[Floats, Floats]:
    """Each pipe's head loss (unsigned) and its slope d(head loss)/dq, at the given pipe flows."""
    pipes, q = slice(network.pipe_count), np.abs(flow)
    length, diameter = network.links.length[pipes], network.links.diameter[pipes]
    if hydraulics == "paper":
        return _bellos(length, diameter, q)
    if law := power_law(network):
        per_flow = law[0] * q ** (law[1] - 1)
        slope = law[1] * per_flow
    else:
        roughness = network.links.roughness[pipes]
        per_flow, slope = _darcy_weisbach(length, diameter, roughness, network.options.viscosity, q)
    minor = minor_resistance(network.links.minor_loss[pipes], diameter) * q
    return (per_flow + minor) * q, slope + 2 * minor


def power_law(network: Network) -> tuple[Floats, float] | None:
    """r and n in friction loss = r·qⁿ. Darcy-Weisbach has no such form."""
    pipes, links, formula = slice(network.pipe_count), network.links, network.options.head_loss_formula
    # EPANET's coefficients are for feet and cubic feet per second.
    length, feet, roughness = links.length[pipes], links.diameter[pipes] / FOOT, links.roughness[pipes]
    if formula == "H-W":
        return 4.727 * length / (roughness**1.852 * feet**4.871) / FOOT ** (3 * 1.852), 1.852
    if formula == "C-M":
        return (4 * roughness / (1.49 * np.pi * feet**2)) ** 2 * (feet / 4) ** -1.333 * length / FOOT**6, 2.0
    return None


def minor_resistance(coefficient: Floats, diameter: Floats) -> Floats:
    """k in head loss = k·q², for a loss coefficient K."""
    return 0.02517 / FOOT * coefficient / diameter**4


def laminar_slope(network: Network, hydraulics: Hydraulics) -> Floats:
    """32νL/(gd²A): the slope of real water at rest, where the turbulent formulas give zero."""
    pipes = slice(network.pipe_count)
    viscosity, gravity = (
        (_PAPER_VISCOSITY_M2S, GRAVITY)
        if hydraulics == "paper"
        else (network.options.viscosity, _EPANET_GRAVITY_MS2)
    )
    return _laminar(network.links.length[pipes], network.links.diameter[pipes], viscosity, gravity)


def _laminar(length: Floats, diameter: Floats, viscosity: float, gravity: float) -> Floats:
    return 128 * viscosity * length / (gravity * np.pi * diameter**4)


def _darcy_weisbach(
    length: Floats, diameter: Floats, roughness: Floats, viscosity: float, q: Floats
) -> tuple[Floats, Floats]:
    """Laminar below Re 2000, Swamee-Jain above 4000, and the cubic that joins them smoothly between."""

    def swamee_jain(reynolds: Floats | float) -> tuple[Floats, Floats]:
        viscous = 5.74 / reynolds**0.9
        inner = roughness / diameter / 3.7 + viscous
        factor = 0.25 / np.log10(inner) ** 2
        return factor, factor * 1.8 * viscous / (inner * np.log(inner))

    # With Re held at 2000 or more, f·Re stays at its laminar value of 64 for slower flows.
    reynolds = np.maximum(4 * q / (np.pi * diameter * viscosity), 2000)
    x = np.minimum(reynolds / 2000 - 1, 1)
    top, top_rate = swamee_jain(4000.0)
    square = 3 * top - top_rate / 2 - 0.032
    cube = top - square
    joined = 0.032 * (1 - x) + square * x**2 + cube * x**3
    joined_rate = (1 + x) * (-0.032 + 2 * square * x + 3 * cube * x**2)
    factor, rate = np.where(x < 1, (joined, joined_rate), swamee_jain(reynolds))
    scale = _laminar(length, diameter, viscosity, _EPANET_GRAVITY_MS2) * reynolds / 64
    return scale * factor, scale * (2 * factor + rate)


def _bellos(length: Floats, diameter: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The paper's friction factor. It is undefined at Re ≤ 5.37, where its laminar limit applies."""
    reynolds = np.maximum(4 * q / (np.pi * diameter * _PAPER_VISCOSITY_M2S), 6.0)
    step = 1e-30
    shifted = reynolds * (1 + step * 1j)  # the imaginary part then carries the exact derivative
    a = 1 / (1 + (shifted / 2712) ** 8.4)
    b = 1 / (1 + (_PAPER_ROUGHNESS_M * shifted / (150 * diameter)) ** 1.8)
    smooth = np.log(0.75 * np.log(shifted / 5.37))
    rough = np.log(0.88 * np.log(6.82 * diameter / _PAPER_ROUGHNESS_M))
    log_factor = a * np.log(64 / shifted) + 2 * (a - 1) * (b * smooth + (1 - b) * rough)
    per_flow = (
        _laminar(length, diameter, _PAPER_VISCOSITY_M2S, GRAVITY) * reynolds / 64 * np.exp(log_factor.real)
    )
    return per_flow * q, per_flow * (2 + log_factor.imag / step)
