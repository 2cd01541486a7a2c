"""The equilibria of the two-prey model in closed form. Prints how many there are."""

import sympy


def main() -> None:
    x, y, z, harvest = sympy.symbols("x y z F")
    a1, a2, m1, m2, rho1, rho2, beta1, beta2 = sympy.symbols("a1:3 m1:3 rho1:3 beta1:3")
    per_capita = {
        x: 1 - x - a1 * z / (m1 + x) - harvest,
        y: 1 - y - a2 * z / (m2 + y) - harvest,
        z: rho1 * (1 - beta1 * z) + rho2 * (1 - beta2 * z) - harvest,
    }
    rates = [state * growth for state, growth in per_capita.items()]
    print(len(sympy.solve(rates, list(per_capita), dict=True)))


if __name__ == "__main__":
    main()
