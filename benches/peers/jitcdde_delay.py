"""The two-prey model with delay 0.75. Prints the state at the time given as argument."""

import sys
import warnings

import jitcdde
import numpy as np

DELAY = 0.75
LEG = 10.0  # Old history is released between calls, so many short calls beat one long one.


def main(end: float) -> None:
    now = [jitcdde.y(i) for i in range(3)]
    then = [jitcdde.y(i, jitcdde.t - DELAY) for i in range(3)]
    rates = [
        now[i] * (0.9 - now[i] - attack * then[2] / (saturation + then[i]))
        for i, (attack, saturation) in enumerate([(0.7, 1.5), (1.1, 0.9)])
    ]
    rates.append(now[2] * (2.4 * (1 - 1.8 * then[2]) - 0.1))

    solver = jitcdde.jitcdde(rates, verbose=False)
    solver.constant_past([0.5, 0.4, 0.3])
    solver.compile_C()
    solver.set_integration_parameters(atol=1e-10, rtol=1e-8, first_step=1e-4)
    solver.adjust_diff()
    for time in np.arange(LEG, end, LEG):
        solver.integrate(time)
    print(*solver.integrate(end))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(float(sys.argv[1]))
