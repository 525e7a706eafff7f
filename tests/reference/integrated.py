"""The measures straight from their definitions, by integrating the dense system's response over time."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.integrate import solve_ivp


def by_quadrature(dense, measure, horizon, delay, pulse_length):
    """Gauss's rule on the modal solution, which stays exact where the closed formulas cancel."""
    rates, modes = np.linalg.eig(dense.F)
    shapes, inputs = dense.C @ modes, np.linalg.solve(modes, dense.G)

    def energy(span, signal):
        edges = np.r_[0, np.geomspace(min(0.01 / np.abs(rates).max(), span / 2), span, 80)]
        x, w = leggauss(8)
        times = (edges[:-1, None] + np.diff(edges)[:, None] * (x + 1) / 2).ravel()
        values = signal(times[:, None])
        return square((values.conj().T * (np.diff(edges)[:, None] * w / 2).ravel()) @ values)

    def square(products):
        return np.maximum(
            (inputs.conj() * ((shapes.conj().T @ shapes * products) @ inputs)).sum(axis=0).real, 0
        )

    def step(t):
        return np.expm1(rates * t) / rates

    window, end = horizon - delay, step(pulse_length)
    if measure == "impulse":
        return energy(window, lambda t: np.exp(rates * t))
    if measure == "sine":  # for a few periods at most
        turn = 2j * np.pi / pulse_length

        def sine(t):
            parts = [(np.expm1(z * t) - np.expm1(rates * t)) / (z - rates) for z in (turn, -turn)]
            return (parts[0] - parts[1]) / 2j

        return np.sqrt(energy(window, sine) / horizon)
    if measure == "step":
        return np.sqrt(energy(window, step) / horizon)
    during, at_end = energy(pulse_length, step), square(np.outer(end.conj(), end))
    if measure == "pulse-peak":
        return np.sqrt(np.maximum(during / pulse_length, at_end))
    if measure == "pulse":
        return np.sqrt((during + (window - pulse_length) * at_end) / horizon)
    return np.sqrt((during + energy(window - pulse_length, lambda t: end * np.exp(rates * t))) / horizon)


def pulse_by_ode_solver(dense, pipe, horizon, delay, pulse_length):
    """The root mean square of the real pulse response, from a stiff solver."""
    scale = np.linalg.norm(dense.settled[:, pipe])
    state = np.zeros(len(dense.F) + 1)
    for span, on in ((pulse_length, 1), (horizon - delay - pulse_length, 0)):

        def rate(_, y, on=on):
            return np.r_[dense.F @ y[:-1] + on * dense.G[:, pipe] / scale, y[:-1] @ dense.weight @ y[:-1]]

        state = solve_ivp(rate, (0, span), state, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
    return scale * np.sqrt(state[-1] / horizon)
