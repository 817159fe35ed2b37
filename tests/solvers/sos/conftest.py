import numpy as np
import pytest

from clr.solvers.sos.relaxation import Program


@pytest.fixture(scope="session")
def two_models():
    """Seven terms on lines in the plane: 0 to 2 share one model, 3 to 5 another, 6 has its own.

    Gives the program and its two solutions, each as (terms, u).
    """
    rng = np.random.default_rng(0)
    models = np.column_stack([rng.normal(size=(3, 3)), -np.ones(3)])
    sizes, second = np.array([50, 60, 70, 65, 55, 62, 80]), []
    for size, model in zip(sizes, models[[0, 0, 0, 1, 1, 1, 2]], strict=True):
        y = np.outer(rng.normal(size=size), rng.normal(size=2)) + rng.normal(size=2)
        z = model[0] + y @ model[1:3] + rng.normal(0, 0.05, size)
        rows = np.column_stack([np.ones(size), y, z])
        second.append(rows.T @ rows / size)
    program = Program(np.array(second), sizes, 175, 0.075**2, max_norm=4, max_mean_noise=0.03)
    return program, [({0, 1, 2}, models[0]), ({3, 4, 5}, models[1])]
