"""Loading or compiling every kernel, so that neither eats into a time limit."""

import threading
from collections.abc import Callable

import numpy as np

from nesting.job import Job
from nesting.phase1.construct import Builder
from nesting.phase1.covers import CoverStore
from nesting.phase1.proofs.sheet import load_kernels
from nesting.run.order import Order
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.sliding.advance import Advance
from nesting.search.sliding.annealing import Aim, Annealing
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.queue import queue_for
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.sheet import Sheet
from tetris_approx.support.compiling import watched

_lock = threading.Lock()
_warm = threading.Event()


def warm_up(on_compile: Callable[[], None] | None, abort: threading.Event | None) -> float:
    """Returns the seconds spent compiling."""
    with _lock, watched(on_compile, abort) as compilation:
        if not _warm.is_set():
            _use_every_kernel()
            _warm.set()
    return compilation.seconds


def _use_every_kernel() -> None:
    job = Job([[(0, 0), (1, 0), (0, 1)]], Sheet(outline=[(0, 0), (3, 0), (0, 3)]))
    order = Order(job)
    site = order.stocks[0].site
    Builder(order, CoverStore(job)).fill(site, order.demand)
    load_kernels()
    board = Board(Catalogue(job), site, [0], capacity=1, seed=0)
    board.insert(0, far=1)
    board.shake(0.1)
    board.separate(1)
    board.settle(1)
    worktop = Worktop(Forms(Catalogue(job)), [Lot(site, board.placements(board.poses))])
    worktop.push_to_corner()
    Annealing(worktop, Aim(1.0, 1.0, (1.0, 1.0))).step(0.0)
    queue = queue_for(order, None, np.random.default_rng(0))
    Advance(Worktop(worktop.forms, [Lot(site, ())], [0]), queue, 0.0).step(0.0)
