"""The paper's dense procedure: a null-space basis, F and G, then expm and a Lyapunov solve for each value."""

import numpy as np
from scipy import linalg

from wdnvv_core.engine.model import GROUND


class Dense:
    """dx/dt = F·x + G·u, and the pipe flows are C·x. Without pumps and valves, C is the paper's U₂."""

    def __init__(self, model):
        elements = np.flatnonzero(model.conducts)
        incidence = np.zeros((model.node_count, len(elements)))
        np.add.at(incidence, (model.start[elements], np.arange(len(elements))), 1)
        np.add.at(incidence, (model.end[elements], np.arange(len(elements))), -1)
        at_valves = np.setdiff1d(np.r_[model.held, model.opposite], GROUND)
        flows = loops = _circulations(np.delete(incidence, np.r_[GROUND, at_valves], axis=0))
        if len(at_valves):
            # A regulating valve fixes one head, and its flow is one more unknown in two continuity equations.
            valves = (at_valves[:, None] == model.held) * 1.0 - (at_valves[:, None] == model.opposite)
            balance = incidence[at_valves] @ loops
            flows = loops @ _null_space(np.c_[balance, valves])[: loops.shape[1]]
            loops = loops @ _null_space(balance[~np.isin(at_valves, model.held)])

        inertia, slope = model.inertia[elements, None], model.head_loss_slope[elements, None]
        mass, loss, drive = loops.T @ (inertia * flows), loops.T @ (slope * flows), -loops.T
        if (inertia == 0).any():  # loops without a pipe follow the others at once
            (slow, fast), (kept, solved) = (_split(basis[inertia[:, 0] > 0]) for basis in (flows, loops))
            if fast.size:
                slow = slow - fast @ np.linalg.solve(solved.T @ loss @ fast, solved.T @ loss @ slow)
                mass, loss, drive, flows = (
                    kept.T @ mass @ slow,
                    kept.T @ loss @ slow,
                    kept.T @ drive,
                    flows @ slow,
                )

        pipes = elements < model.pipe_count
        self.F = -np.linalg.solve(mass, loss)
        self.G = np.zeros((len(mass), model.pipe_count))
        self.G[:, elements[pipes]] = np.linalg.solve(mass, drive[:, pipes])
        self.C = np.zeros((model.pipe_count, len(mass)))
        self.C[elements[pipes]] = flows[pipes]
        self.weight = self.C.T @ self.C
        self.settled = np.linalg.solve(self.F, self.G)
        self.t_max = -5 / linalg.eigvals(self.F).real.max()

    def influence(self, measure, horizon, delay, pulse_length):
        """Propositions 1 to 3 and the operator S3, as printed. They cancel badly at short times."""
        window = horizon - delay
        if measure == "impulse":
            return _diagonal(self.G, self._gramian(window)[1])
        if measure == "step":
            return np.sqrt(self._step_energy(window)[0] / horizon)
        if measure == "sine":
            return np.sqrt(self._sine_energy(window, pulse_length) / horizon)
        during, at_end = self._step_energy(pulse_length)
        if measure == "pulse":
            return np.sqrt((during + (window - pulse_length) * _diagonal(at_end, self.weight)) / horizon)
        if measure == "pulse-peak":
            return np.sqrt(np.maximum(during / pulse_length, _diagonal(at_end, self.weight)))
        return np.sqrt((during + _diagonal(at_end, self._gramian(window - pulse_length)[1])) / horizon)

    def gain(self, period):
        """The root mean square of the steady oscillation."""
        swing = self.C @ np.linalg.solve(2j * np.pi / period * np.eye(len(self.F)) - self.F, self.G)
        return np.linalg.norm(swing, axis=0) / 2**0.5

    def _sine_energy(self, time, period):
        rate, one = 2 * np.pi / period, np.eye(len(self.F))
        swing, turn = np.linalg.solve(1j * rate * one - self.F, self.G), np.exp(1j * rate * time)
        decay, gramian = self._gramian(time)
        carried = np.linalg.solve(self.F + 1j * rate * one, (turn * decay - one) @ swing.imag)
        weighted = self.weight @ swing
        steady = time / 2 * (swing.conj() * weighted) - (swing * weighted) * (turn**2 - 1) / (4j * rate)
        return (steady.real - 2 * (weighted * carried).imag).sum(axis=0) + _diagonal(swing.imag, gramian)

    def _gramian(self, time):
        decay = linalg.expm(self.F * time)
        return decay, linalg.solve_continuous_lyapunov(self.F.T, decay.T @ self.weight @ decay - self.weight)

    def _step_energy(self, time):
        decay, gramian = self._gramian(time)
        change = decay - np.eye(len(decay))
        cross = self.weight @ np.linalg.solve(self.F, change)
        return _diagonal(self.settled, gramian - cross - cross.T + time * self.weight), change @ self.settled


def _circulations(incidence):
    """The paper's U₂, from the eigenvectors of CᵀC. (LAPACK's SVD of C can fail to converge on a city.)"""
    values, vectors = linalg.eigh(incidence.T @ incidence, overwrite_a=True, driver="evd")
    return vectors[:, values < 1e-10]


def _null_space(matrix):
    _, values, vectors = np.linalg.svd(matrix)
    return vectors[(values > 1e-9).sum() :].T


def _split(matrix):
    """Bases of the directions that a matrix keeps, and of those that it sends to zero."""
    _, values, vectors = np.linalg.svd(matrix, full_matrices=False)
    return vectors[values > 1e-9].T, vectors[values <= 1e-9].T


def _diagonal(columns, matrix):
    return np.maximum((columns * (matrix @ columns)).sum(axis=0), 0)
