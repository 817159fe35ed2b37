"""Tasks for a worker to run in the tests. It must be able to import them by name."""

import threading


def never_ends(clock):
    clock.report("Busy", 0.5)
    yield threading.Event().wait()


def prints(clock, text):
    print(text, flush=True)
    yield text


def fails(clock):
    yield 1 / 0
