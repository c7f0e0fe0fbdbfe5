"""The worker's side of a solve on a cluster."""

import pickle
import threading
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

from nesting.errors import NestingWarning
from nesting.job import Job
from nesting.layout import Layout
from nesting.solve import solve
from nesting.study import cluster


class Ending(NamedTuple):
    """A search's last layout, and the warnings that its caller would have heard."""

    layout: Layout
    notes: list[str]


def search(job: Job, keywords: dict[str, Any], name: str) -> Ending:
    """Improvements go to the queue `name` as they come, so that little is lost if the worker dies."""
    from distributed import Event, Queue, get_client, get_worker

    client, state, key = get_client(), get_worker().state, get_worker().get_current_task()
    news, halt, stop = Queue(name, client), Event(name, client), threading.Event()
    unsent: list[Layout] = []

    def is_wanted() -> bool:
        # Dask marks a task as cancelled when its client has gone.
        return not halt.is_set() and state.tasks[key].state != "cancelled"

    def keep_in_touch() -> None:
        try:
            while not stop.wait(2 * cluster.POLL_SECONDS) and is_wanted():
                if unsent and not keywords.get("iterations"):
                    latest = unsent.pop()
                    news.put(pickle.dumps((key, latest.sheets, latest.bound)))
        finally:
            stop.set()

    def note(layout: Layout) -> None:
        unsent[:] = [layout]

    messenger = threading.Thread(target=keep_in_touch, daemon=True)
    messenger.start()
    try:
        with warnings.catch_warnings(record=True, action="always", category=NestingWarning) as heard:
            layout = solve(job, callback=note, stop=stop, **keywords)
    finally:
        stop.set()
        messenger.join(cluster.CONNECT_SECONDS)
        news.close()
    notes = [str(warning.message) for warning in heard if issubclass(warning.category, NestingWarning)]
    return Ending(replace(layout, stages=(), history=()), notes)
