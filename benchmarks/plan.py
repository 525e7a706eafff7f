"""The renewal plan: the wait for it, and its quick part against an exact solver."""

import contextlib
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import wdnvv_core
from benchmarks.measuring import compare, row, timed, within
from tests.networks import ROOT, from_text, streets
from tests.reference.programme import is_valid, optimum, random_case
from wdnvv_core.reading.records.register import read_register
from wdnvv_core.studies.forecast.rates import estimate_rates
from wdnvv_core.studies.renewal.programme.annealing import anneal
from wdnvv_core.studies.renewal.programme.construction import construct
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.budget import make_budget
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

_TOWN = ROOT / "wdnvv_core" / "examples" / "town"


def plan():
    _first_plan()
    _selection()
    _programme()


def _programme():
    """100 seeded cases of 11 pipes and up to three years."""
    cases = list(map(random_case, range(100)))
    solved = [(case, anneal(case, construct(case))) for case in cases]
    shares = [case.value(year) / best for case, year in solved if (best := optimum(case))]
    worst, mean = f"{min(shares):.1%}", f"mean {np.mean(shares):.2%}"
    row(
        "A programme against milp's optimum: the worst of 100",
        worst,
        "100%",
        mean,
        "97%",
        min(shares) >= 0.97,
    )
    broken = sum(not is_valid(case, year) for case, year in solved)
    row("Those that overspend a year or split a scheme", str(broken), "", "", "0", not broken)


def _first_plan():
    analysis, draft_times = wdnvv_core.analyze(_TOWN / "town.inp"), []
    started = time.perf_counter()
    find_consequences(
        analysis, valves=_TOWN / "town-valves.csv", so_far=lambda _: draft_times.append(time.perf_counter())
    )
    whole = time.perf_counter() - started
    compare("The demo town's first plan, against its final one", draft_times[0] - started, whole, 100)
    compare("Its plan from the instant shortfalls, likewise", draft_times[1] - started, whole, 2)


def _selection():
    """15,000 pipes with their real influence, a synthetic register and synthetic lost volumes."""
    analysis, random = from_text(streets(15_000)), np.random.default_rng(0)
    network, count = analysis.network, analysis.network.pipe_count
    lines = ["id,material,installed,breaks,years,cost"]
    for name, length in zip(network.pipe_ids, network.links.length, strict=False):
        history = f"M{random.integers(5)},{random.integers(1900, 2020)},{random.poisson(length / 400)},10"
        lines.append(f"{name},{history},{length * random.uniform(200, 600):.0f}")
    reading, register = timed(lambda: read_register("\n".join(lines).encode(), "register.csv", network), 3)
    assets = assess_pipes(network, estimate_rates(network, register))
    within("Read a register of 15,000 pipes", reading, 1)

    def first_plan():
        def stop(draft):
            raise InterruptedError(Plan(make_budget(network, assets, 1e6), draft).conclusion)

        with contextlib.suppress(InterruptedError):
            find_consequences(analysis, so_far=stop)

    within("The first plan of 15,000 solved pipes", timed(first_plan, 3)[0], 1)

    volume = random.lognormal(1, 2, count) * (random.random(count) < 0.7)
    consequences = Consequences(
        prepare_conditions(analysis, Assumptions(), "08:00"),
        8.0,
        {"harm": volume, "lost_volume": volume, "converged": np.ones(count), "run_in_full": np.ones(count)},
        analysis.rank(horizon=np.inf, scale="closure").influence,
    )

    def at(share, weight=0.25):
        return Plan(make_budget(network, assets, share * assets.cost.sum(), weight), consequences)

    positions = [(share, weight) for share in np.geomspace(1e-4, 1, 40) for weight in (0, 0.25, 1)]
    slowest = max(timed(lambda position=position: at(*position).conclusion, 5)[0] for position in positions)
    within(
        "Choose among 15,000 pipes, with the sentence: the slowest of 120 slider positions", slowest, 1 / 60
    )

    def panels(plan):
        return plan.conclusion, plan.curve(), plan.matrix(), plan.terms(0)

    everything = timed(lambda: panels(at(0.02)), 5)[0]
    within("The same with the curve, the matrix and the choice at every weight", everything, 0.2)

    def programme():
        terms = {"setup_cost": 20_000, "years": 5}
        return Plan(make_budget(network, assets, 0.02 * assets.cost.sum(), **terms), consequences).conclusion

    within("A programme of five years with set-ups among 15,000 pipes", timed(programme, 3)[0], 1)

    quick, removed = timed(lambda: at(0.02).risk_removed, 15)
    benefit, limit = at(0.02).benefit, LinearConstraint(assets.cost, ub=0.02 * assets.cost.sum())
    options = {"mip_rel_gap": 0.01, "presolve": False}
    slow, exact = timed(
        lambda: milp(-benefit, constraints=limit, integrality=1, bounds=Bounds(0, 1), options=options)
    )
    compare("Choose among 15,000 pipes, against milp stopped at the same 1%", quick, slow, 10)
    reached = removed / -exact.mip_dual_bound
    ours, bound = f"{removed:.3%}", f"{-exact.mip_dual_bound:.3%}"
    row("The risk removed, against milp's upper bound", ours, bound, f"{reached:.2%}", "99%", reached >= 0.99)
