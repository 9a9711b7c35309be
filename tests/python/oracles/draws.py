"""The draws of a series, from their description in docs/model.md and from ChaCha's definition."""

import itertools

import numpy as np
import xxhash
from scipy import stats

LEVELS = 4096
COLUMNS = [(0, 4, 8, 12), (1, 5, 9, 13), (2, 6, 10, 14), (3, 7, 11, 15)]
DIAGONALS = [(0, 5, 10, 15), (1, 6, 11, 12), (2, 7, 8, 13), (3, 4, 9, 14)]


def chacha8_words(key):
    for counter in itertools.count():
        start = [*np.frombuffer(b"expand 32-byte k" + key, "<u4").tolist(), counter, 0, 0, 0]
        state = list(start)
        for a, b, c, d in (COLUMNS + DIAGONALS) * 4:
            for p, q, r, turn in (a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7):
                state[p] = (state[p] + state[q]) % 2**32
                mixed = state[r] ^ state[p]
                state[r] = (mixed << turn | mixed >> 32 - turn) % 2**32
        yield from ((new + old) % 2**32 for new, old in zip(state, start, strict=True))


def normals(seed, key_text):
    hashed = xxhash.xxh3_128_intdigest(key_text.encode())
    words = chacha8_words(seed.to_bytes(8, "little") + hashed.to_bytes(24, "little"))
    upper = stats.norm.isf((np.arange(LEVELS // 2) + 0.5) / LEVELS)
    table = (np.c_[upper, -upper].ravel() / np.sqrt(np.mean(upper**2))).astype(np.float32)

    def draw(count):
        halves = np.array([next(words) for _ in range((count + 1) // 2)], "<u4").view("<u2")
        return table[halves[:count] % LEVELS].astype(float)

    return draw
