"""Couenne itself cannot be installed here. A stand-in with its command line solves the .nl file by SCIP."""

import json
import os
import sys
import threading

import pyomo.environ as pyo
import pytest
import shapely

from nesting import Job, NestingWarning, Part, Sheet, SolverError, solve
from nesting.models import PolygonModel
from tetris_approx.support.solvers import find_solver
from tetris_approx.support.solvers.answers import Answer, Limits

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")

STAND_IN = """#!{python}
import json, pathlib, sys, time
import pyscipopt

nl = pathlib.Path(sys.argv[1])
print("Couenne stand-in")
with open({log!r}, "a") as log:
    print(json.dumps([sys.argv[2:], pathlib.Path("couenne.opt").read_text()]), file=log)
columns, rows = map(int, nl.read_text().splitlines()[1].split()[:2])
if columns > 2:
    {fault}
nl.with_suffix(".col").write_text("".join(f"v{{index}}\\n" for index in range(columns)))
scip = pyscipopt.Model()
scip.hideOutput()
scip.readProblem(str(nl))
scip.optimize()
named = {{variable.name: variable for variable in scip.getVars()}}
values = [scip.getVal(named[f"v{{index}}"]) for index in range(columns)] if scip.getNSols() else []
code = {code} if values else 220
if columns > 2:
    {lie}
lines = ["couenne", "", "Options", 3, 1, 1, 0, rows, 0, columns, len(values), *values]
nl.with_suffix(".sol").write_text("\\n".join(map(str, [*lines, f"objno 0 {{code}}", ""])))
"""
JOB = Job([Part(shapely.box(0, 0, 1, 1), quantity=2)], Sheet(1.9, 1.5))


@pytest.fixture
def couenne(tmp_path, monkeypatch):
    def install(fault="pass", code=0, lie="pass"):
        path = tmp_path / "couenne"
        path.write_text(
            STAND_IN.format(python=sys.executable, log=str(tmp_path / "log"), fault=fault, code=code, lie=lie)
        )
        path.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        return path

    return install


def test_its_proof_makes_a_layout_optimal(couenne, capfd):
    couenne()
    layout = solve(JOB, method="minlp", solver="couenne", iterations=100)
    assert (layout.status, layout.objective, layout.stages[-1].name) == ("optimal", 1, "minlp-couenne")
    assert capfd.readouterr() == ("", "")


def test_it_gets_its_own_time_limit_and_its_last_solution_is_read(couenne, tmp_path):
    path = couenne(code=400)
    assert PolygonModel(JOB).solve(solver=str(path), time_limit=1000).objective == 1
    arguments, options_file = json.loads((tmp_path / "log").read_text())
    name, seconds = options_file.split()
    assert name == "time_limit"
    assert 800 < float(seconds) < 1000
    assert arguments == ["-AMPL", f"bonmin.time_limit={seconds}"]


def test_it_is_ended_if_it_overruns(couenne):
    with pytest.raises(SolverError, match="no solution in time"):
        PolygonModel(JOB).solve(solver=str(couenne("time.sleep(600)")), time_limit=0.3)


def test_a_crash_costs_only_its_stage(couenne):
    with pytest.warns(NestingWarning, match="couenne"):
        layout = solve(JOB, method="minlp", solver=str(couenne("sys.exit(3)")), iterations=40)
    assert (layout.status, layout.objective) == ("feasible", 1)


@pytest.mark.parametrize("lie", ["code = 220", "code, values = 220, []", "code, values = 3, [0] * columns"])
def test_a_status_that_the_values_do_not_bear_out_proves_nothing(couenne, lie):
    layout = solve(JOB, method="minlp", solver=str(couenne(lie=lie)), iterations=20)
    assert (layout.status, layout.objective, layout.bound) == ("feasible", 1, 2)


def test_a_limit_without_values_is_no_solution(couenne):
    with pytest.raises(SolverError, match="no solution in time"):
        PolygonModel(JOB).solve(solver=str(couenne(lie="code, values = 410, []")))


def least_sum():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(1, 2))
    model.objective = pyo.Objective(expr=sum(model.x.values()))
    return model


@pytest.mark.parametrize(("lower", "upper", "bound"), [("2.5", "inf", 2.499975), ("4", "4", None), ("-inf", "4", None)])
def test_the_bound_at_a_limit_is_kept_unless_it_may_be_the_upper_one(couenne, lower, upper, bound):
    lie = f"code, values = 410, []; print('Lower bound:    {lower}\\nUpper bound:    {upper}  (gap: --)')"
    answer = find_solver(str(couenne(lie=lie)), linear=False).solve(least_sum(), Limits())
    assert answer == (Answer(bound=pytest.approx(bound)) if bound else Answer())


def test_it_is_ended_when_the_run_is_stopped(couenne):
    stop = threading.Event()
    threading.Timer(0.2, stop.set).start()
    solver = find_solver(str(couenne("time.sleep(600)")), linear=False)
    assert solver.solve(least_sum(), Limits(should_stop=stop.is_set)) == Answer()
