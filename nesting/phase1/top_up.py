"""Adding covers to the caller's start, so that the search can go on from it even if it lacks some parts."""

from nesting.phase1.stages import cover_builder
from nesting.run.keeper import Run
from nesting.run.order import Order


def top_up(run: Run) -> None:
    if run.best.sheets == run.locked or run.job.objective == "enclose":
        return
    order = Order(run.job, run.best.sheets)
    if order.demand.any():
        with run.stage("tetris-start"):
            copies = [stock.copies for stock in order.stocks]
            run.offer(order.sheets(cover_builder(order, run.options).layout(order.demand, copies, lambda: run.over)))
