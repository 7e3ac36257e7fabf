"""Weighted MaxSAT by z3, bounded by its count of steps and not by time, so that every machine gives one answer."""

from collections.abc import Iterable

import z3


def maximise(variables: int, hard: Iterable[str], soft: Iterable[tuple[str, int]], limit: int) -> tuple[set[int], bool]:
    """The true variables of the best assignment found, and whether it is proven best.

    Formulas are SMT-LIB over the variables x0, x1... If the limit came first, the assignment may break hard ones.
    """
    script = [f"(declare-const x{number} Bool)" for number in range(variables)]
    script += [f"(assert {formula})" for formula in hard]
    script += [f"(assert-soft {formula} :weight {weight})" for formula, weight in soft]
    # In a shared context the search would depend on what was solved before.
    solver = z3.Optimize(ctx=z3.Context())
    solver.from_string("\n".join(script))
    solver.set(rlimit=limit)
    try:
        proven = solver.check() == z3.sat
        model = solver.model()
    except z3.Z3Exception:  # How z3 reports a limit reached before the first model.
        return set(), False
    return {int(variable.name()[1:]) for variable in model if z3.is_true(model[variable])}, proven
