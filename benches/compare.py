"""Runs lotka and its peers side by side, and prints the tables of docs/performance.md."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches" / "peers"
TWO_PREY = f'load "{ROOT}/models/two-prey/model.lotka"'
RATIO = f'load "{ROOT}/models/ratio-dependent/flow.lotka"'
TOLERANCES = "rtol = 1e-8, atol = 1e-10"

# Computed independently of lotka: the delay model at t = 200, and the mean of the ensemble.
DELAY_STATE = (0.685438467479, 0.406882586613, 0.155443783370)
ENSEMBLE_MEAN = (0.2071255610068, 0.0666070369007)

ENDEMIC = ROOT / "tests" / "acceptance" / "endemic"
THEOREMS = ENDEMIC.with_name("theorems")
# Its files that hold several small models, and not a paper's.
COLLECTIONS = {"small", "with-values"}
# Ten times the patches may cost this many times more.
GROWTH = 15

# A command is repeated until it has had this long, and its best time counts.
PATIENCE = 1.5


@dataclass
class Run:
    seconds: float
    megabytes: float
    lines: list[str]

    def numbers(self) -> list[float]:
        return [float(word) for word in self.lines[-1].split()]

    def value(self) -> Any:
        return json.loads(self.lines[-1])["value"]

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.megabytes:.0f} MB"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def once(command: Sequence[str]) -> Run:
    # GNU time reports the memory, as a child of Python would inherit Python's peak.
    timed = ["time", "--format=%M", "--output=memory", *command]
    began = time.perf_counter()
    done = subprocess.run(timed, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr}")
    return Run(seconds, int(Path("memory").read_text()) / 1024, done.stdout.splitlines())


def repeated(*command: str) -> list[Run]:
    runs = [once(command)]
    while sum(run.seconds for run in runs) < PATIENCE and len(runs) < 20:
        runs.append(once(command))
    return runs


def best(*command: str) -> Run:
    return min(repeated(*command), key=lambda run: run.seconds)


def peer(script: str, *arguments: str) -> list[str]:
    return [sys.executable, str(PEERS / script), *arguments]


def lotka(*statements: str, threads: int | None = None) -> Run:
    options = ["--threads", str(threads)] if threads else []
    return best("lotka", "--json", *options, "-e", "\n".join(statements))


def script(*statements: str, options: Sequence[str] = ()) -> Run:
    """From a file, which may be longer than an argument, and in the words that people read."""
    Path("script.lotka").write_text("\n".join(statements))
    return best("lotka", *options, "script.lotka")


def verdict(goal: str, is_met: bool) -> str:
    return f"{goal}: {'met' if is_met else 'missed'}"


def error(found: Sequence[float], reference: Sequence[float]) -> float:
    return max(abs(a - b) for a, b in zip(found, reference, strict=True))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def faster(
    work: str,
    ours: Run,
    name: str,
    theirs: Run,
    goal: float | None,
    errors: tuple[float, float] | None = None,
    megabytes: float | None = None,
) -> None:
    ratio = theirs.seconds / ours.seconds
    accurate = errors is None or errors[0] <= max(errors[1], 1e-8)
    small = megabytes is None or ours.megabytes < megabytes
    outcome = "none"
    if goal is not None:
        limit = f" in {megabytes:g} MB" if megabytes else ""
        outcome = verdict(f"{goal:g}×{limit}", ratio >= goal and accurate and small)
    both = f"{errors[0]:.0e}, {errors[1]:.0e}" if errors else ""
    row(work, ours, f"{name}: {theirs}", both, f"{ratio:.1f}×", outcome)


def ensemble(across: int, up: int) -> str:
    starts = f"x(0) = range(0.01, 1, {across}), y(0) = range(0.005, 0.5, {up})"
    return f"sweep(simulate(500, {TOLERANCES}).final, {starts})"


def region(across: int, up: int) -> str:
    return f"sweep(stable(interior), tau = range(0.01, 1.5, {across}), F = range(0.01, 0.5, {up}))"


def patches(count: int, dispersal: float = 0.1, uneven: bool = False) -> list[str]:
    """Logistic patches in a row. Uneven ones have each their own growth rate and capacity."""
    lines = [f"d = {dispersal}"]
    for k in range(1, count + 1):
        flows = " + ".join(f"N{j} - N{k}" for j in (k - 1, k + 1) if 1 <= j <= count)
        own = f"r{k}*N{k}*(1 - N{k}/K{k})" if uneven else f"N{k}*(1 - N{k})"
        lines += [f"N{k}' = {own} + d*({flows})", f"N{k}(0) = {(1 + k % 9) / 10}"]
        if uneven:
            lines.append(f"r{k} = {(50 + 37 * k % 101) / 100}, K{k} = {(50 + 59 * k % 103) / 100}")
    return lines


def beside_scipy() -> None:
    ours = script(*patches(2000), f"simulate(100, {TOLERANCES}).final", options=["--json"])
    theirs = best(*peer("scipy_patches.py", "2000", "1e-8"))
    reference = once(peer("scipy_patches.py", "2000", "1e-13")).numbers()
    errors = error(ours.value(), reference), error(theirs.numbers(), reference)
    faster("2,000 patches to t = 100", ours, "SciPy, DOP853", theirs, 1, errors)


def beside_the_peers(rates: str) -> None:
    header("work", "lotka", "peer", "errors (lotka, peer)", "speed", "goal")
    analysis = best("lotka", str(ROOT / "tests/acceptance/core/two-prey.lotka"))
    sympy = best(*peer("sympy_equilibria.py"))
    faster("two-prey analysis", analysis, "SymPy, equilibria only", sympy, 100)

    def delay(end: int) -> Run:
        return lotka(TWO_PREY, f"simulate({end}, {TOLERANCES}).final with tau = 0.75")

    ours, theirs = delay(200), best(*peer("jitcdde_delay.py", "200"))
    own = error(ours.value(), DELAY_STATE)
    work = "delay model to t = 200"
    faster(work, ours, "JiTCDDE", theirs, 100, (own, error(theirs.numbers(), DELAY_STATE)))
    theirs = best("xppaut", "-silent", str(PEERS / "delay.ode"))
    state = [float(word) for word in Path("output.dat").read_text().split()[-3:]]
    faster(work, ours, "XPPAUT, RK4", theirs, None, (own, error(state, DELAY_STATE)))

    ours, theirs = delay(100_000), best(*peer("jitcdde_delay.py", "100000"))
    tight = "simulate(100000, rtol = 1e-13, atol = 1e-15).final with tau = 0.75"
    reference = lotka(TWO_PREY, tight).value()
    errors = error(ours.value(), reference), error(theirs.numbers(), reference)
    faster("delay model to t = 100,000", ours, "JiTCDDE", theirs, 50, errors, 50)

    runs = repeated(*peer("heyoka_ensemble.py")) + repeated(*peer("heyoka_ensemble.py"))
    theirs = min(runs, key=lambda run: run.seconds)
    solving = Run(min(run.numbers()[2] for run in runs), theirs.megabytes, [])
    mean = f"mean({ensemble(100, 100)}.values)"
    one, every = lotka(RATIO, mean, threads=1), lotka(RATIO, mean)
    errors = error(one.value(), ENSEMBLE_MEAN), error(theirs.numbers()[:2], ENSEMBLE_MEAN)
    faster("10,000 runs, one thread", one, "heyoka, solving only", solving, 1, errors)
    faster("10,000 runs, all cores", every, "heyoka", theirs, 15, errors)

    beside_scipy()

    compiled, native, difference = once([rates]).numbers()
    times = f"{compiled:.1f} ns", f"Rust: {native:.1f} ns"
    row(
        "one evaluation of the rates",
        *times,
        f"{difference:g}",
        f"{native / compiled:.2f}×",
        verdict("within 1.3×", compiled <= 1.3 * native),
    )

    million = f"{ensemble(1000, 1000)}.failed"
    # In turns, as the machine's speed drifts over seconds.
    turns = [lotka(RATIO, million, threads=threads) for threads in (1, 2) * 3]
    one, two = (min(turns[k::2], key=lambda run: run.seconds) for k in (0, 1))
    faster("1,000,000 runs, two threads", two, "one thread", one, 1.8)


def food_chain(length: int) -> list[str]:
    """Each species eats the one before it. The point (1, …, 1) is an equilibrium."""
    lines = [f"a = 0.5, b = 0.3, c = 0.2, P = ({', '.join(['1'] * length)})"]
    for k in range(1, length + 1):
        food = f" + b*(x{k - 1} - 1)" if k > 1 else ""
        eaten = f" - a*(x{k + 1} - 1)" if k < length else ""
        lines += [f"x{k}' = x{k}*(c*(1 - x{k}){food}{eaten})", f"x{k}(0) = 0.5"]
    return lines


def growth() -> None:
    header("cells", "10,000", "100,000", "1,000,000")
    sizes = [(100, 100), (1000, 100), (1000, 1000)]
    for name, model, sweep in [("final states", RATIO, ensemble), ("stability", TWO_PREY, region)]:
        row(name, *(lotka(model, f"{sweep(*size)}.failed") for size in sizes))

    header("species in a food chain", "5", "10", "50")
    for question in ["simulate(1000).final", "jacobian", "eigenvalues(P)"]:
        row(f"`{question}`", *(lotka(*food_chain(length), question) for length in (5, 10, 50)))

    header("patches in a row", "question", "200", "2,000", "ratio", "goal")
    kinds = [("even", 0.1, False), ("uneven", 0.1, True), ("uneven, stiff", 1000, True)]
    for name, dispersal, uneven in kinds:
        for question in ["simulate(100).final", "jacobian", "interior"]:
            few, many = (script(*patches(n, dispersal, uneven), question) for n in (200, 2000))
            ratio = many.seconds / few.seconds
            outcome = verdict(f"at most {GROWTH}×", ratio <= GROWTH)
            row(name, f"`{question}`", few, many, f"{ratio:.1f}×", outcome)


def claims_of(path: Path) -> tuple[list[tuple[Run, str]], list[str]]:
    """Each claim that must pass, run alone after the statements before it, and those statements."""
    claims: list[tuple[Run, str]] = []
    said: list[str] = []
    # An indented line goes on with the statement above.
    for statement in re.split(r"\n(?! )", path.read_text()):
        if statement.startswith(("check ", "refute ")):
            if not statement.endswith("# never"):
                claims.append((script(*said, statement), path.stem))
        elif not statement.startswith("#"):
            said.append(statement)
    return claims, said


def endemic() -> None:
    claims: list[tuple[Run, str]] = []
    analyses: list[tuple[Run, str]] = []
    for path in sorted(ENDEMIC.glob("*.lotka")):
        own, said = claims_of(path)
        claims += own
        if path.stem not in COLLECTIONS:
            general = [part for part in said if not re.match(r"[\w()]+ = [\d./e-]+(,|$)", part)]
            analyses.append((script(*general, "analyze"), path.stem))
    theorems = [run for path in sorted(THEOREMS.glob("*.lotka")) for run in claims_of(path)[0]]
    header("endemic equilibria", "cases", "slowest", "in", "goal")
    for work, runs, goal in [
        ("a claim", claims, 1),
        ("`analyze` without values", analyses, 2),
        ("a theorem or threshold", theorems, 2),
    ]:
        if runs:
            run, name = max(runs, key=lambda pair: pair[0].seconds)
            row(work, len(runs), run, name, verdict(f"under {goal} s", run.seconds < goal))


def build() -> dict[str, str]:
    """The programs that cargo makes, by name."""
    command = ["cargo", "build", "--release", "--bin=lotka", "--bench=rates"]
    command.append("--message-format=json-render-diagnostics")
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    messages = map(json.loads, done.stdout.splitlines())
    return {m["target"]["name"]: m["executable"] for m in messages if m.get("executable")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["peers", "growth", "endemic"], help="print one part")
    only = parser.parse_args().only
    programs = build()
    os.environ["PATH"] = f"{Path(programs['lotka']).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if only in (None, "peers"):
            beside_the_peers(programs["rates"])
        if only in (None, "growth"):
            growth()
        if only in (None, "endemic"):
            endemic()


if __name__ == "__main__":
    main()
