"""Worker processes for `minimize(workers=N)`.

`ProcessPoolExecutor` would lose every running evaluation when one worker dies, and its workers
outlive a killed parent.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, wait

import numpy as np

from hs_core._minimize._evaluator import Evaluator, NoAnswerError, Outcome, Request
from hs_core._util._types import Array

_GRACE = 1.0  # seconds that a worker gets to end before it is killed
LARGE = 100_000  # bytes from which an evaluator is pickled only once


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _portable(error: BaseException) -> BaseException:
    """`error` with its traceback as a note, or a stand-in if it would not survive pickling."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker process:\n{trace}")
    return error


def _serve(pipe: Connection, parents_ends: list[Connection], pickled: bytes, leads: bool) -> None:
    if leads:
        os.setpgid(0, 0)
    # A fork inherits these, and they would hide the parent's death.
    for end in parents_ends:
        end.close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        evaluator = pickle.loads(pickled)
        pipe.send(None)
        while True:
            x, checked = pipe.recv()
            try:
                if checked is None and evaluator.constraints is not None:
                    checked = evaluator.check(x)
                    pipe.send(checked[0])  # ahead, in case the objective hangs or kills the process
                answer = pickle.dumps(evaluator(x, checked))
            except (Exception, SystemExit) as error:
                answer = pickle.dumps(_portable(error))
            pipe.send_bytes(answer)


class _Worker:
    """If it `leads` a process group, killing it also ends the programs that the objective ran."""

    def __init__(self, pickled: bytes, others: list[_Worker], leads: bool) -> None:
        self._leads = leads and hasattr(os, "killpg")
        self.pipe, far_end = multiprocessing.Pipe()
        forks = multiprocessing.get_start_method() == "fork"
        inherited = [worker.pipe for worker in (self, *others)] if forks else []
        arguments = (far_end, inherited, pickled, self._leads)
        self.process = multiprocessing.Process(target=_serve, args=arguments)
        self.process.start()
        far_end.close()
        self.started = False
        self.ticket: int | None = None
        self.began = 0.0  # when its call did; starting the process does not count
        self.constraints: Array | None = None  # those of its call, once they are known

    def interrupt(self) -> None:
        if self._leads and self.started and self.process.pid and self.process.is_alive():
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.terminate()

    def end(self) -> int | None:
        """Returns the exit code."""
        self.pipe.close()
        self.process.join(_GRACE)
        self.process.kill()
        self.process.join()
        return self.process.exitcode


class ProcessPool:
    def __init__(
        self, evaluator: Evaluator, pickled: bytes, size: int, timeout: float | None
    ) -> None:
        self._evaluator, self._pickled = evaluator, pickled
        self._size, self._timeout = size, timeout
        self._workers: list[_Worker] = []

    def capacity(self) -> int:
        return self._size

    def submit(self, ticket: int, request: Request) -> None:
        worker = self._idle_worker()
        worker.ticket, worker.began = ticket, time.monotonic()
        worker.constraints = request[1][0] if request[1] else None
        with suppress(ConnectionError):  # `collect` reports the death
            worker.pipe.send(request)

    def collect(self, timeout: float) -> list[tuple[int, Outcome | BaseException]]:
        busy = [(w.ticket, w) for w in self._workers if w.ticket is not None]
        ready = wait([worker.pipe for _, worker in busy], timeout)
        now, ended = time.monotonic(), []
        for ticket, worker in busy:
            # A child of the objective can hold the pipe open after its worker has died.
            has_news = worker.pipe in ready or not (ready or worker.process.is_alive())
            if has_news and (answer := self._receive(worker)) is not None:
                worker.ticket = None
                ended.append((ticket, answer))
            elif self._timeout and worker.started and now - worker.began > self._timeout:
                worker.interrupt()
                self._remove(worker)
                ended.append((ticket, NoAnswerError.after(self._timeout, worker.constraints)))
        return ended

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()
            if worker.ticket is not None:
                worker.interrupt()
        while self._workers:
            self._workers.pop().end()

    def _idle_worker(self) -> _Worker:
        for worker in [worker for worker in self._workers if worker.ticket is None]:
            if worker.process.is_alive():
                return worker
            self._remove(worker)
        if len(self._pickled) <= LARGE:  # each pickle of a noisy problem has noise of its own
            self._pickled = pickle.dumps(self._evaluator)
        self._workers.append(_Worker(self._pickled, self._workers, self._timeout is not None))
        return self._workers[-1]

    def _remove(self, worker: _Worker) -> int | None:
        self._workers.remove(worker)
        return worker.end()

    def _receive(self, worker: _Worker) -> Outcome | BaseException | None:
        """None if the worker has only said that it started, or sent the constraints."""
        try:
            while worker.pipe.poll():
                answer = worker.pipe.recv()
                if not worker.started:
                    worker.started, worker.began = True, time.monotonic()
                elif isinstance(answer, np.ndarray):
                    worker.constraints = answer
                else:
                    return answer
            if worker.process.is_alive():
                return None
        except (EOFError, OSError):
            pass
        except Exception as error:  # an answer that cannot be unpickled here
            return error
        code = self._remove(worker)
        if worker.started:
            return NoAnswerError(f"a worker died (exit code {code})", worker.constraints)
        return RuntimeError(
            f"a worker process could not start (exit code {code}). It must be able to import fun, "
            "and a script must call minimize under `if __name__ == '__main__':`"
        )
