"""A worker process: it reads a job and then regions on standard input, and answers each."""

from __future__ import annotations

import os
import queue
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from mdl_jax import runtime
from mdl_jax.batch.messages import Clock, Refusal, one_line, receive, send
from mdl_jax.errors import InputError

_IDLE_SECONDS = 300
"""A cluster's worker gives its memory back after this long, if its batch was killed."""

_COMPILATION_EVENTS = "/jax/core/compile/"


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a user's model prints must not enter the replies.
    reply = partial(send, replies)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    job, slot = inbox.get()
    runtime.speed_up()
    try:
        from mdl_jax.batch.fitting import Fitter

        fitter = Fitter(job, slot, reply)
    except InputError as error:
        return reply(Refusal(str(error)))
    except Exception as error:
        return reply(
            Refusal(
                f"A worker cannot load the model ({one_line(error)}). "
                "Install what the model imports on every worker."
            )
        )
    _pause_while_compiling(reply)
    while True:
        try:
            task = inbox.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            return None
        reply(fitter.fit(task))


def _listen(inbox: queue.SimpleQueue[Any]) -> None:
    """Pass messages on, and end the process with its parent, even in the middle of a fit."""
    for message in receive(os.fdopen(os.dup(sys.stdin.fileno()), "rb")):
        inbox.put(message)
    os._exit(0)


def _pause_while_compiling(tell: Callable[[Clock], None]) -> None:
    """JAX reports a scalar when it starts to trace, lower or compile, and a duration after."""
    from jax import monitoring

    depth, lock = 0, threading.Lock()

    def step(change: int, event: str, value: float, **details: str | int) -> None:
        nonlocal depth
        if event.startswith(_COMPILATION_EVENTS):
            with lock:
                before, depth = depth, depth + change
                if not (before and depth):
                    tell(Clock.PAUSED if depth else Clock.RUNNING)

    monitoring.register_scalar_listener(partial(step, 1))
    monitoring.register_event_duration_secs_listener(partial(step, -1))


if __name__ == "__main__":
    main()
    os._exit(0)  # The listener still holds the input, which an orderly exit would wait for.
