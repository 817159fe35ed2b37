"""Step 1 of Algorithm 1: find the pseudo-distribution whose weights are most evenly spread."""

from __future__ import annotations

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Literal

import cvxpy as cp
import numpy as np
import scs
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS, dims_to_solver_dict
from scipy import sparse

from clr.model import moments
from clr.progress import Clock
from clr.solvers.sos.relaxation import MomentProgram

Status = Literal["converged", "stopped early", "infeasible"]

TOLERANCE = 3e-4  # SCS's, on the scaled constraints
_LARGEST_FACTOR = 1500  # dense unknowns, above which SCS iterates instead of factoring
_LEVEL_ONE_SCALE = 0.01  # the weights are small there, and SCS's own scale swings about and stalls
_STATUS: dict[int, Status] = {scs.SOLVED: "converged", scs.INFEASIBLE: "infeasible"}
_GRACE = 0.3  # seconds that SCS gets even after a time limit, or there would be nothing to round


@dataclass(frozen=True, eq=False)
class PseudoDistribution:
    """A solve's outcome. blocks: (m, p, p) each X_j = Ẽ[w_j·uuᵀ], or zero without a solution."""

    status: Status
    iterations: int
    seconds: float
    blocks: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """(m,) each term's pseudo-weight Ẽ[w_j]."""
        return self.blocks[:, -1, -1].clip(0, 1)


def formulate(relaxed: MomentProgram) -> cp.Problem:
    """Minimise Σ|I_j|·Ẽ[w_j]² / μN. The one variable is all the blocks, packed end to end."""
    program, (terms, places) = relaxed.program, relaxed.singles
    p = program.order
    q = p * (p + 1) // 2
    packed = cp.Variable(len(relaxed.monomials) * q)
    unpack = sparse.eye_array(q, format="csr")[moments.unpack(np.arange(q)).ravel()]
    # One sparse product for all the cones compiles twenty times faster than one for each.
    entries = sparse.kron(relaxed.semidefinite, unpack, "csr") @ packed
    cones = cp.PSD(cp.reshape(entries, (relaxed.semidefinite.shape[0], p, p), order="C"))
    weights = packed[places * q + q - 1]
    spread = cp.sum_squares(cp.multiply(np.sqrt(program.sizes[terms] / program.min_rows), weights))
    return cp.Problem(
        cp.Minimize(spread), [packed[q - 1] == 1, relaxed.linear @ packed >= 0, cones]
    )


def solve_relaxation(
    relaxed: MomentProgram, max_iterations: int, clock: Clock, tolerance: float = TOLERANCE
) -> PseudoDistribution:
    """Solve the relaxation with SCS. Ctrl-C is passed on to the caller."""
    start = time.perf_counter()
    problem = formulate(relaxed)
    data, chain, inverse = problem.get_problem_data(cp.SCS, canon_backend=cp.SCIPY_CANON_BACKEND)
    settings = _tuning(relaxed) | {"max_iters": max_iterations, "eps": tolerance}
    if np.isfinite(clock.remaining):
        settings["time_limit_secs"] = max(clock.remaining, _GRACE)
    # Not `problem.solve`, which reports an interrupt as a failure and drops SCS's own status.
    result = _set_up(data, settings).solve()
    code = result["info"]["status_val"]
    if code == scs.SIGINT:
        signal.raise_signal(signal.SIGINT)  # SCS took the signal from whoever was to handle it
        raise KeyboardInterrupt
    blocks = np.zeros_like(relaxed.program.moments)
    if code in (scs.SOLVED, scs.SOLVED_INACCURATE):
        (packed,) = chain.invert(result, inverse).primal_vars.values()
        terms, places = relaxed.singles
        held = moments.unpack(packed.reshape(len(relaxed.monomials), -1)[places])
        blocks[terms] = relaxed.basis @ held @ relaxed.basis.T
    return PseudoDistribution(
        status=_STATUS.get(code, "stopped early"),
        iterations=result["info"]["iter"],
        seconds=time.perf_counter() - start,
        blocks=blocks,
    )


def _set_up(data: dict[str, Any], settings: dict[str, float]) -> scs.SCS:
    """Return SCS, ready to iterate on cvxpy's data.

    While it factors its linear system, SCS puts in a handler of its own for Ctrl-C, and never asks
    what that caught. So it works in a thread, and this one keeps putting Python's handler back.
    """
    handler = signal.getsignal(signal.SIGINT)
    ours = handler is not None and threading.current_thread() is threading.main_thread()
    matrices = {name: data[name] for name in ("P", "A", "b", "c") if name in data}
    cones, options = dims_to_solver_dict(data["dims"]), SCS.parse_solver_options(settings)
    with ThreadPoolExecutor(1) as helper:
        solver = helper.submit(scs.SCS, matrices, cones, verbose=False, **options)
        while ours and wait([solver], timeout=0.001).not_done:
            signal.signal(signal.SIGINT, handler)
        return solver.result()


def _tuning(relaxed: MomentProgram) -> dict[str, float]:
    settings: dict[str, float] = {"normalize": False}  # `relax` has scaled it, better than SCS can
    level = len(relaxed.monomials[-1])
    if level == 1:
        return settings | {"scale": _LEVEL_ONE_SCALE * relaxed.emphasis, "adaptive_scale": False}
    # The factor of SCS's linear system is dense in the blocks below the top level.
    lower = sum(len(each) < level for each in relaxed.monomials)
    dense = relaxed.linear.shape[1] * lower / len(relaxed.monomials)
    return settings | ({"use_indirect": True} if dense > _LARGEST_FACTOR else {})
