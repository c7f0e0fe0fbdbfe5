"""What is asked of solvers from outside, and how far they are believed."""

import shutil
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.opt import Solution, SolverResults, TerminationCondition

import tetris_approx as ta
from tetris_approx.models.linear import LinearModel, total
from tetris_approx.models.solver import maximise
from tetris_approx.support.clock import Clock
from tetris_approx.support.solvers import find_solver
from tetris_approx.support.solvers.answers import NO_SOLUTION, Answer, Limits

SOLVERS = [
    "highs",
    "scip",
    pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")),
    pytest.param("cbc", marks=pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")),
]
# By volume both cubes would fit.
TWO_CUBES = ta.Job((3, 3, 2), [ta.Item("cube", (2, 2, 2), quantity=2)])


def small_knapsack():
    model = LinearModel("knapsack")
    a, b, c = (model.binary("picked", name) for name in "abc")
    model.add("weight", 5 * a + 4 * b + 3 * c <= 7)
    model.objective = 6 * a + 4 * b + 3 * c + 10
    return model


@pytest.fixture
def interface(monkeypatch):
    """Stands in for each of Pyomo's interfaces. It keeps its arguments, and ends as it is told to."""

    class Interface:
        ending = TerminationCondition.infeasible

        def available(self, exception_flag):
            return True

        def solve(self, model, **arguments):
            self.arguments = arguments
            if isinstance(self.ending, Exception):
                raise self.ending
            results = SolverResults()
            results.solver.termination_condition = self.ending
            results.solution.insert(Solution())
            return results

    stand_in = Interface()
    monkeypatch.setattr(pyo, "SolverFactory", lambda name: stand_in)
    return stand_in


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_gives_the_optimum_and_its_bound_within_a_limit_that_is_not_whole(solver):
    model = small_knapsack()
    outcome = maximise(model, Clock(60.5), solver=solver)
    assert (model.values, outcome.closed, outcome.bound) == ([0, 1, 1], True, pytest.approx(17))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_false_row_without_variables_leaves_no_solution(solver):
    model = small_knapsack()
    model.add("never", total([]) >= 1)
    outcome = maximise(model, Clock(60), solver=solver)
    assert (outcome.found, outcome.closed) == (False, True)


def test_a_model_that_pyomo_refuses_to_write_has_no_solution():
    model, variables = small_knapsack().in_pyomo()
    for variable in variables:
        variable.fix(1)
    assert find_solver("scip", linear=True).solve(model, Limits()) == NO_SOLUTION


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gurobi", {"TimeLimit": 2.5, "MIPGap": 0}),
        ("gurobi_direct", {"TimeLimit": 2.5, "MIPGap": 0}),
        ("cplex_direct", {"timelimit": 2.5, "mip_tolerances_mipgap": 0}),
        ("xpress_direct", {"maxtime": -2, "miprelstop": 0}),
    ],
)
def test_a_solver_gets_its_limit_and_no_gap_in_its_own_words(interface, name, options):
    find_solver(name, linear=True).solve(small_knapsack().in_pyomo()[0], Limits(2.5))
    assert interface.arguments["options"] == options


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("ipopt", TerminationCondition.infeasible),
        ("ipopt", TerminationCondition.optimal),
        ("gurobi", TerminationCondition.optimal),
        ("cbc", subprocess.TimeoutExpired("cbc", 1)),
    ],
)
def test_a_local_solver_an_empty_solution_and_an_overrun_prove_nothing(interface, name, ending):
    interface.ending = ending
    assert find_solver(name, linear=True).solve(small_knapsack().in_pyomo()[0], Limits(60)) == Answer()
    layout = ta.solve(TWO_CUBES, method="milp", solver=name, iterations=1)
    assert (layout.status, layout.objective) == ("feasible", 8)


def test_a_solver_that_fails_says_why(interface):
    interface.ending = RuntimeError("no licence")
    with pytest.raises(ta.SolverError, match=r"'gurobi' .* no licence"):
        maximise(small_knapsack(), Clock(60), solver="gurobi")


def test_highs_needs_no_pyomo():
    script = "import sys, tetris_approx.heuristic.improve, tetris_approx.cargo.exact; print('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
