"""What the runs of polygons and of cargo have in common: the limits, the clock, the stages and the caller."""

import math
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from tetris_approx.support import values as check
from tetris_approx.support.clock import Clock
from tetris_approx.support.compiling import CompilationStopped
from tetris_approx.support.errors import InputError, NestingWarning
from tetris_approx.support.machine import processors
from tetris_approx.support.results import Stage

AnyLayout = TypeVar("AnyLayout")
AnyStage = TypeVar("AnyStage", bound=Stage)

DEFAULT_SECONDS = 30.0
_MOST_WORKERS = 256


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """With `iterations`, stages count their work and so repeat exactly. A finite `time_limit` holds either way."""

    time_limit: float = math.inf
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    callback: Callable[[Any], bool | None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)


def checked_run_options(
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    callback: Callable[[Any], bool | None] | None = None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """The fields of `RunOptions`, from what a caller of either `solve` gave."""
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r:.60}")
    return {
        "time_limit": math.inf if time_limit is None else check.positive("time_limit", time_limit),
        "iterations": None if iterations is None else check.whole("iterations", iterations, least=1),
        "seed": check.whole("seed", seed),
        "workers": min(processors() if workers is None else check.whole("workers", workers, least=1), _MOST_WORKERS),
        "callback": callback,
        "stop": stop or threading.Event(),
    }


class BaseRun(ABC, Generic[AnyLayout, AnyStage]):
    """Times the stages, outlives those that fail, and tells the caller of each better layout."""

    def __init__(self, options: RunOptions, clock: Clock) -> None:
        self.options = options
        self.clock = clock.until(lambda: self.interrupted)
        self._declined = False
        self._callers_error: Exception | None = None
        self._ended: dict[str, AnyStage] = {}
        self._running: tuple[str, float] | None = None

    @abstractmethod
    def result(self) -> AnyLayout:
        """The best layout so far, as the caller gets it."""

    @abstractmethod
    def stage_record(self, name: str, seconds: float) -> AnyStage:
        """The entry for a stage that ends now."""

    @property
    def interrupted(self) -> bool:
        """Whether the caller has asked to stop."""
        return self._declined or self.options.stop.is_set()

    @property
    def stages(self) -> tuple[AnyStage, ...]:
        """In the order in which they last ran. One that runs again adds to its earlier time."""
        if self._running is None:
            return tuple(self._ended.values())
        name, begun = self._running
        earlier = self._ended[name].seconds if name in self._ended else 0.0
        others = [stage for stage in self._ended.values() if stage.name != name]
        return (*others, self.stage_record(name, earlier + self.clock.elapsed - begun))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage and guard it. Stages do not nest."""
        self._running = name, self.clock.elapsed
        try:
            with self.guarded(name):
                yield
        finally:
            self._ended, self._running = {stage.name: stage for stage in self.stages}, None

    @contextmanager
    def guarded(self, name: str) -> Iterator[None]:
        """Turn a failure into a warning, so that the layouts found so far survive it.

        What the caller has caused passes: a stop, and whatever the callback or a filter of warnings raises.
        """
        try:
            yield
        except (Warning, CompilationStopped):
            raise
        except Exception as error:
            if self._callers_error is not None:
                raise self._callers_error from None
            cause = f"{type(error).__name__}: {error}"
            warnings.warn(f"the stage {name!r} failed, and the run goes on without it: {cause}", NestingWarning, 4)

    def announce(self) -> None:
        """Pass the best layout to the callback."""
        if self.options.callback is None or self._declined:
            return
        layout = self.result()
        try:
            self._declined = bool(self.options.callback(layout))
        except Exception as error:
            self._callers_error, self._declined = error, True
            raise
