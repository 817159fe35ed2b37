import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

from clr.model import moments
from clr.progress import Clock
from clr.solvers.sos.budget import live_monomials
from clr.solvers.sos.relaxation import count_cones, relax
from clr.solvers.sos.sdp import formulate, solve_relaxation

LEVELS = [1, 2, 3]


def in_full(program, level):
    """The relaxation without the presolve."""
    sets = [frozenset(c) for n in range(level + 1) for c in combinations(range(len(program)), n)]
    return relax(program, level, sets)


def presolved(program, level):
    return relax(program, level, live_monomials(program, level))


def moments_of(relaxed, solutions, chances):
    """The packed blocks of a true distribution over solutions (terms, u)."""
    blocks = 0
    for (terms, model), chance in zip(solutions, chances, strict=True):
        outer = moments.products(np.linalg.solve(relaxed.basis, model))
        blocks += chance * np.outer([each <= terms for each in relaxed.monomials], outer)
    return blocks


def violation(relaxed, blocks):
    cones = moments.unpack(relaxed.semidefinite @ blocks)
    slacks = np.linalg.eigvalsh(cones).min(), (relaxed.linear @ blocks.ravel()).min()
    return max(-min(slacks), abs(blocks[0, -1] - 1))


def optimum(relaxed):
    """The optimal value and packed blocks, from an interior-point solver."""
    problem = formulate(relaxed)
    problem.solve(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    (packed,) = problem.variables()
    return problem.value, packed.value.reshape(len(relaxed.monomials), -1)


@pytest.mark.parametrize("build", [in_full, presolved])
@pytest.mark.parametrize("chances", [(1, 0), (0, 1), (0.3, 0.7)])
@pytest.mark.parametrize("level", LEVELS)
def test_true_solutions_and_their_mixture_meet_every_constraint(two_models, level, chances, build):
    program, solutions = two_models
    relaxed = build(program, level)
    assert violation(relaxed, moments_of(relaxed, solutions, chances)) < 1e-9


@pytest.mark.parametrize(
    "change",
    [{"min_rows": 181}, {"max_loss": 0.03**2}, {"max_norm": 0.1}, {"max_mean_noise": 1e-4}],
)
@pytest.mark.parametrize("level", LEVELS)
def test_each_constraint_shuts_out_a_point_that_breaks_it(two_models, level, change):
    program, solutions = two_models
    relaxed = in_full(replace(program, **change), level)
    assert violation(relaxed, moments_of(relaxed, solutions, (1, 0))) > 1e-6


def test_only_level_two_rejects_a_mixture_that_covers_on_average(two_models):
    program, [(_, model), _] = two_models
    program = replace(program, min_rows=110)
    halves = [({0, 1, 2}, model), ({0}, model)]
    first, second = in_full(program, 1), in_full(program, 2)
    assert violation(first, moments_of(first, halves, (0.5, 0.5))) < 1e-9
    assert violation(second, moments_of(second, halves, (0.5, 0.5))) > 0.01


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_higher_level_is_never_looser(two_models):
    program = replace(two_models[0], max_loss=0.3**2, max_mean_noise=None)
    relaxations = [in_full(program, level) for level in LEVELS]
    values, blocks = zip(*map(optimum, relaxations), strict=True)
    assert values[0] + 0.01 < values[1] <= values[2] + 1e-5
    for lower, higher in zip(relaxations, blocks[1:], strict=False):
        assert violation(lower, higher[: len(lower.monomials)]) < 1e-5


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("level", [2, 3])
def test_the_presolve_drops_blocks_and_keeps_the_optimum(two_models, level):
    full, small = in_full(two_models[0], level), presolved(two_models[0], level)
    assert len(small.monomials) < len(full.monomials)
    assert optimum(small)[0] == pytest.approx(optimum(full)[0], abs=1e-3)


@pytest.mark.parametrize("level", LEVELS)
def test_the_count_of_cones_is_a_close_upper_bound(two_models, level):
    relaxed = in_full(two_models[0], level)
    assert 1 <= count_cones(relaxed.monomials, level) / relaxed.semidefinite.shape[0] < 1.1


@pytest.mark.parametrize("level", LEVELS)
def test_the_weight_on_the_inliers_meets_the_lemma(two_models, level):
    program, solutions = two_models
    weights = solve_relaxation(presolved(program, level), 5000, Clock()).weights
    rows = program.sizes.sum()
    for terms, _ in solutions:
        inliers = sorted(terms)
        lemma = (program.min_rows / rows) ** 2 * rows
        assert program.sizes[inliers] @ weights[inliers] >= lemma


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("level", [1, 2])
def test_scs_and_clarabel_agree(two_models, level):
    relaxed = presolved(two_models[0], level)
    solution = solve_relaxation(relaxed, 5000, Clock())
    terms, places = relaxed.singles
    assert solution.status == "converged"
    assert solution.weights[terms] == pytest.approx(optimum(relaxed)[1][places, -1], abs=0.01)


def test_too_few_iterations_are_reported_and_nothing_is_printed(two_models, capfd):
    for iterations in (1, 2, 5, 10):
        solution = solve_relaxation(in_full(two_models[0], 2), iterations, Clock())
        assert (solution.status, solution.iterations) == ("stopped early", iterations)
    assert capfd.readouterr() == ("", "")


def test_the_solver_and_the_presolve_both_see_an_infeasible_program(two_models):
    program = replace(two_models[0], min_rows=400)
    solution = solve_relaxation(in_full(program, 2), 5000, Clock())
    assert solution.status == "infeasible"
    assert not solution.weights.any()
    assert live_monomials(program, 2) == []


INTERRUPTED = """
import os, signal, sys, threading
import numpy as np, scs
from scipy import sparse
from clr.progress import Clock
from clr.solvers.sos.budget import live_monomials
from clr.solvers.sos.relaxation import Program, relax
from clr.solvers.sos.sdp import solve_relaxation

def solve(*args, original=scs.SCS.solve):
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    return original(*args)

def set_up(self, *args, original=scs.SCS.__init__, **settings):
    # A program whose factor takes SCS a second or so, with the interrupt in the midst of it.
    A = sparse.random_array((4000, 2000), density=0.01, format="csc", random_state=0)
    data = {"A": A, "b": np.ones(4000), "c": np.ones(2000)}
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    original(self, data, {"l": 4000}, **settings)

if sys.argv[1] == "iterations":
    scs.SCS.solve = solve
else:
    scs.SCS.__init__, scs.SCS.solve = set_up, lambda self: sys.exit("The interrupt was lost.")
signal.signal(signal.SIGINT, signal.default_int_handler)
rows = np.random.default_rng(0).normal(size=(8, 30, 4))
program = Program(rows.mT @ rows / 30, np.full(8, 30), 60, 1.0, 3.0)
try:
    solve_relaxation(relax(program, 2, live_monomials(program, 2)), 10**9, Clock(), tolerance=0)
except KeyboardInterrupt:
    raise SystemExit(42)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends itself a POSIX signal")
@pytest.mark.parametrize("during", ["set-up", "iterations"])
def test_ctrl_c_interrupts_the_solver(during):
    command = [sys.executable, "-c", INTERRUPTED, during]
    ended = subprocess.run(command, capture_output=True, timeout=120)
    assert ended.returncode == 42, ended.stderr
