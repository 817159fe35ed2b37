"""Damaged text files and their options."""

from random import Random
from typing import Any

from benchmarks.fuzzing import mutated
from clr.data.reading import read_file

TEXT = b"city,rooms,price,sold\nUlm,3,410.5,2025-01-31\nLeeds,4,280,2025-02-01\n"
TOKENS = [b",", b";", b"\n", b'"', b" ", b"NA", b"Total", b"1e999", b"\xff"]


def case(rng: Random) -> tuple[bytes, dict[str, Any]]:
    return mutated(TEXT, TOKENS, rng), rng.choice([{}, {"header_row": 2}])


def check(case: tuple[bytes, dict[str, Any]]) -> None:
    table = read_file(case[0], **case[1]).table
    assert table.size and table.columns.is_unique
