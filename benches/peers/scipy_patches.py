"""Logistic patches in a row to t = 100, by DOP853 on vectorised rates.

Takes the number of patches and the relative tolerance, and prints the final state.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

DISPERSAL = 0.1


def rates(_: float, sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    change = sizes * (1 - sizes)
    flow = DISPERSAL * np.diff(sizes)
    change[:-1] += flow
    change[1:] -= flow
    return change


def main() -> None:
    count, rtol = int(sys.argv[1]), float(sys.argv[2])
    start = (1 + np.arange(1, count + 1) % 9) / 10
    run = solve_ivp(rates, (0, 100), start, method="DOP853", rtol=rtol, atol=rtol / 100)
    print(*run.y[:, -1])


if __name__ == "__main__":
    main()
