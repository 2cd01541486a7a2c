"""10,000 starts of the ratio-dependent model, in batch mode on one thread.

Prints the mean final state, then the seconds that the integration alone took.
"""

import itertools
import time

import heyoka
import numpy as np

WIDTH = 8


def main() -> None:
    prey, predator = heyoka.make_vars("x", "y")
    total = prey + predator
    harvest = 0.004 * predator * total / (0.05 + predator)
    rates = [
        (prey, 0.5 * prey * (1 - prey) * total - prey * predator),
        (predator, 0.16 * prey * predator - 0.1 * predator * total - harvest),
    ]
    grid = itertools.product(np.linspace(0.01, 1, 100), np.linspace(0.005, 0.5, 100))
    batches = np.array(list(grid)).reshape(-1, WIDTH, 2).transpose(0, 2, 1).copy()
    solver = heyoka.taylor_adaptive_batch(rates, batches[0].copy(), tol=1e-8)

    began = time.perf_counter()
    for batch in batches:
        solver.state[:] = batch
        solver.set_time(0.0)
        solver.propagate_until(500.0)
        batch[:] = solver.state
    seconds = time.perf_counter() - began
    print(*batches.mean(axis=(0, 2)), seconds)


if __name__ == "__main__":
    main()
