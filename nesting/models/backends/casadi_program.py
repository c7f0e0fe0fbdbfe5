"""Models in CasADi, solved by IPOPT or Bonmin."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from nesting.models.backends.program import Vector


class CasadiProgram:
    """A `Program` of vectorised MX expressions, whose graph stays small however many rows it has."""

    def __init__(self) -> None:
        self._symbols: dict[str, Vector] = {}
        # One row for each variable: start, low, high, and whether it is binary.
        self._columns: list[np.ndarray] = []
        self._rows: list[Vector] = []
        self._ceilings: list[np.ndarray] = []
        self._objective: Vector = 0
        self._values: dict[str, np.ndarray] = {}

    def variables(self, name: str, start: ArrayLike, low: ArrayLike, high: ArrayLike) -> Vector:
        return self._declare(name, start, low, high, False)

    def binaries(self, name: str, start: ArrayLike, low: ArrayLike = 0) -> Vector:
        return self._declare(name, start, low, 1, True)

    def choice(self, name: str, start: ArrayLike, groups: np.ndarray) -> Vector:
        return self.binaries(name, start)

    def _declare(self, name: str, *table: ArrayLike) -> Vector:
        self._columns.append(np.column_stack(np.broadcast_arrays(*table)).astype(float))
        self._symbols[name] = casadi.MX.sym(name, len(self._columns[-1]))
        return self._symbols[name]

    def require(self, name: str, values: Vector, *, equal: bool = False) -> None:
        if values.numel():
            self._rows.append(values)
            self._ceilings.append(np.full(values.numel(), 0 if equal else np.inf))

    def take(self, values: Vector, index: np.ndarray) -> Vector:
        return values[index.tolist(), 0] if len(index) else casadi.MX(0, 1)

    def sums(self, values: Vector, groups: np.ndarray, count: int) -> Vector:
        members = casadi.Sparsity(count, len(groups), list(range(len(groups) + 1)), groups.tolist())
        return casadi.densify(casadi.mtimes(casadi.DM(members, 1.0), values))

    def minimise(self, objective: Vector) -> None:
        self._objective = objective

    def at_start(self, values: Vector) -> np.ndarray:
        function = casadi.Function("at_start", list(self._symbols.values()), [values])
        return np.asarray(function(*(block[:, 0] for block in self._columns)).full().ravel())

    def values(self, name: str) -> np.ndarray:
        return self._values[name]

    def solve(self, solver: str, options: Mapping[str, Any], should_stop: Callable[[], bool]) -> str:
        """Keep the solver's last point, whether or not it is feasible, and return its status."""
        start, low, high, binary = np.concatenate(self._columns).T
        ceilings = np.concatenate([np.empty(0), *self._ceilings])
        problem = {"x": casadi.vertcat(*self._symbols.values()), "f": self._objective, "g": casadi.vertcat(*self._rows)}
        watch = Watch(should_stop)
        settings: dict[str, Any] = {
            solver: dict(options),
            "iteration_callback": watch,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        if binary.any():
            settings["discrete"] = binary.astype(bool).tolist()
        function = casadi.nlpsol("model", solver, problem, settings)
        with watch.deferring_interrupts():
            point = function(x0=start, lbx=low, ubx=high, lbg=0, ubg=ceilings)["x"].full().ravel()
        ends = np.cumsum([len(block) for block in self._columns])
        point = np.clip(np.where(np.isfinite(point), point, start), low, high)
        self._values = dict(zip(self._symbols, np.split(point, ends[:-1]), strict=True))
        return str(function.stats()["return_status"])


class Watch(casadi.Callback):
    """Asked after each iteration whether to stop."""

    def __init__(self, should_stop: Callable[[], bool]) -> None:
        super().__init__()
        self._should_stop = should_stop
        self._interrupted = False
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> Any:
        # Empty inputs spare the solver from copying its iterate.
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[int]:
        return [int(self._interrupted or self._should_stop())]

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """CasADi prints and swallows a KeyboardInterrupt, so hold it back until the solver has stopped."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted:
            raise KeyboardInterrupt
