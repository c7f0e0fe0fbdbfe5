"""What a user has done to a Pyomo model. It decides what a solver's answer proves, and what a repair must keep."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr.visitor import identify_variables


class UserRow(NamedTuple):
    """A user's constraint, or the bounds or the fixed value that the user has given to a variable."""

    lb: float
    body: Any
    ub: float

    @property
    def variables(self) -> list[Any]:
        return list(identify_variables(self.body))

    def excess(self) -> float:
        """By how much the variables' values break it, beyond rounding."""
        value = pyo.value(self.body, exception=False)
        if value is None:
            return math.inf
        return float(max(self.lb - value, value - self.ub, 0) - 1e-9 * max(abs(value), 1))


class _Freedom(NamedTuple):
    lb: float | None
    ub: float | None
    domain: Any
    fixed_at: float | None

    @staticmethod
    def of(variable: Any) -> "_Freedom":
        return _Freedom(variable.lb, variable.ub, variable.domain, variable.value if variable.fixed else None)


class Edits:
    """Remembers a model as it is now, to tell later what has changed."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._objective = model.objective, model.objective.expr, model.objective.sense
        self._remember(ComponentSet())

    def _remember(self, users: ComponentSet) -> None:
        self._own = ComponentSet(
            part for part in self._model.component_objects(descend_into=False) if part not in users
        )
        self._rows = ComponentMap((row, row.expr) for row in self._members(pyo.Constraint))
        self._sets = ComponentSet(self._members(pyo.SOSConstraint))
        self._freedoms = ComponentMap((variable, _Freedom.of(variable)) for variable in self._members(pyo.Var))

    def _members(self, kind: Any) -> list[Any]:
        return [member for part in self._own if part.ctype is kind for member in part.values()]

    def _active(self, kind: Any) -> list[Any]:
        return list(self._model.component_data_objects(kind, active=True))

    @property
    def keeps_objective(self) -> bool:
        objective, expression, sense = self._objective
        return bool(objective.active and objective.expr is expression and objective.sense == sense) and (
            objective.model() is self._model
        )

    @property
    def _keeps_rows(self) -> bool:
        rows, sets = ComponentSet(self._active(pyo.Constraint)), ComponentSet(self._active(pyo.SOSConstraint))
        return all(row in rows and row.expr is was for row, was in self._rows.items()) and self._sets <= sets

    @property
    def is_untouched(self) -> bool:
        """Whether the model is still that of the job."""
        adds_sets = len(self._active(pyo.SOSConstraint)) > len(self._sets)
        return self.keeps_objective and self._keeps_rows and not adds_sets and not self.rules()

    def rules(self) -> list[UserRow]:
        limits = [(row.lb, row.body, row.ub) for row in self._active(pyo.Constraint) if self._is_new(row)]
        for variable, was in self._freedoms.items():
            if (now := _Freedom.of(variable)) != was:
                low, high = (now.lb, now.ub) if now.fixed_at is None else (now.fixed_at, now.fixed_at)
                limits.append((low, variable, high))
        return [
            UserRow(-math.inf if low is None else low, body, math.inf if high is None else high)
            for low, body, high in limits
        ]

    def _is_new(self, row: Any) -> bool:
        return self._rows.get(row) is not row.expr

    def can_restate(self, lasting: Collection[str]) -> bool:
        """Whether the user has built on nothing but the variables of these names."""
        used = [variable for rule in self.rules() for variable in rule.variables]
        used += [variable for goal in self._active(pyo.Objective) for variable in identify_variables(goal.expr)]
        private = (variable for variable in used if variable in self._freedoms)
        adds_to_ours = any(
            row.parent_component() in self._own for row in self._active(pyo.Constraint) if self._is_new(row)
        )
        return self._keeps_rows and not adds_to_ours and all(var.parent_component().name in lasting for var in private)

    def restate(self, lasting: Collection[str], state: Callable[[], None]) -> None:
        """Replace the model's own rows and variables, but for the `lasting` ones, by those that `state` adds."""
        model = self._model
        users = ComponentSet(part for part in model.component_objects(descend_into=False) if part not in self._own)
        edited = [(var, was, now) for var, was in self._freedoms.items() if (now := _Freedom.of(var)) != was]
        for part in self._own:
            if part.ctype in (pyo.Var, pyo.Constraint, pyo.SOSConstraint) and part.name not in lasting:
                model.del_component(part)
        state()
        self._remember(users)
        for variable, was, now in edited:
            if now.lb != was.lb:
                variable.setlb(now.lb)
            if now.ub != was.ub:
                variable.setub(now.ub)
            if now.fixed_at is None:
                variable.unfix()
            else:
                variable.fix(now.fixed_at, skip_validation=True)
