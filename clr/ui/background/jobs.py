"""Run tasks in worker processes: a few at a time, with progress, and cancelled by a kill."""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from clr.errors import ClrError
from clr.ui import limits
from clr.ui.background.worker import receive, send

Task = Callable[..., Iterator[Any]]
Worker = subprocess.Popen[bytes]

CRASHED = (
    "The search stopped unexpectedly, perhaps for lack of memory. Your table and settings are "
    "still here: try again, with fewer columns if it happens twice."
)


@dataclass(eq=False)
class Job:
    """The state of one task. The thread that follows its worker writes it, and the pages read it.

    stopped: whether it was cancelled, ran out of time or crashed.
    problem: why it ended without finishing, unless it was cancelled.
    """

    stage: str = "Waiting for another search to finish"
    fraction: float = 0.0
    results: list[Any] = field(default_factory=list)
    done: bool = False
    stopped: bool = False
    problem: str | None = None
    worker: Worker | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    def stop(self, problem: str | None = None) -> None:
        with self.lock:
            if self.done:
                return
            self.problem, self.stopped, self.done = problem, True, True
            if self.worker is not None:
                self.worker.kill()


class Pool:
    """The queue of jobs. It keeps one spare worker running, because starting one takes seconds."""

    def __init__(self) -> None:
        self._turns = threading.Semaphore(limits.RUNNING_JOBS)
        self._lock = threading.Lock()
        self._spare: Worker | None = None
        self._jobs: list[Job] = []

    def warm(self) -> None:
        with self._lock:
            if self._spare is None and all(job.done for job in self._jobs):
                self._spare = _start_worker()

    def submit(self, task: Task, *arguments: Any) -> Job:
        """Queue `task(clock, *arguments)` for a worker, or refuse if the queue is full."""
        job = Job()
        with self._lock:
            self._jobs = [other for other in self._jobs if not other.done]
            if len(self._jobs) >= limits.RUNNING_JOBS + limits.WAITING_JOBS:
                raise ClrError("The server is busy with other searches. Try again in a minute.")
            self._jobs.append(job)
        threading.Thread(target=self._run, args=(job, task, arguments), daemon=True).start()
        return job

    def _run(self, job: Job, task: Task, arguments: tuple[Any, ...]) -> None:
        while not self._turns.acquire(timeout=0.1):
            if job.done:
                return
        late = f"The search was stopped after {limits.JOB_SECONDS // 60} minutes, the limit here."
        timer = threading.Timer(limits.JOB_SECONDS, job.stop, [late])
        timer.daemon = True
        timer.start()
        try:
            with job.lock:
                if job.done:
                    return
                job.stage, job.worker = "Starting", self._take_worker()
            _follow(job, job.worker, (task, arguments))
        except (EOFError, OSError):
            pass  # the worker was killed, by us or by the system
        finally:
            job.stop(CRASHED)
            timer.cancel()
            self._put_back(job)
            self._turns.release()

    def _take_worker(self) -> Worker:
        with self._lock:
            spare, self._spare = self._spare, None
        if spare is not None and spare.poll() is not None:
            _retire(spare)
            spare = None
        return spare or _start_worker()

    def _put_back(self, job: Job) -> None:
        worker, job.worker = job.worker, None
        with self._lock:
            if not job.stopped and self._spare is None:
                worker, self._spare = None, worker
        if worker is not None:
            _retire(worker)


def _follow(job: Job, worker: Worker, request: object) -> None:
    assert worker.stdin and worker.stdout
    send(worker.stdin, request)
    while not job.done:
        kind, content = pickle.loads(receive(worker.stdout))
        with job.lock:
            if job.done:
                return
            if kind == "progress":
                job.stage, job.fraction = content[0], max(job.fraction, min(content[1], 1))
            elif kind == "result":
                job.results.append(content)
            else:
                job.problem, job.done = content, True


def _start_worker() -> Worker:
    # The worker finds its modules where the server does, and not in the current folder.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", "clr.ui.background.worker"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _retire(worker: Worker) -> None:
    with contextlib.suppress(OSError), worker:
        worker.kill()


POOL = Pool()
