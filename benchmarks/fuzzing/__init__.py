"""What `benchmarks.fuzz` feeds to each parser: a module for each, and the damage they share."""

from collections.abc import Sequence
from random import Random


def mutated(data: bytes, tokens: Sequence[bytes], rng: Random) -> bytes:
    """After a few random edits. `tokens` are pieces that mean something to the parser."""
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randint(0, len(data))
        end = start + rng.choice([1, 1, 2, 4, 16, 200])
        piece, token = data[start:end], rng.choice(tokens)
        edits = [
            b"",
            token,
            token + piece,
            token * rng.choice([2, 30, 3000]) + piece,
            piece * rng.choice([2, 50]),
            rng.randbytes(len(piece)),
            token[: len(piece)] + piece[len(token) :],  # which moves nothing in a binary format
        ]
        rest = data[end:] if rng.random() < 0.97 else b""
        data = data[:start] + rng.choice(edits) + rest
    return data
