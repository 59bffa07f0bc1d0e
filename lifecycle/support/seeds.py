"""Seeds: one check, and the generator that each gives."""

import numpy as np

from lifecycle.support.limits import check_count, is_whole


def check_seed(seed: int) -> int:
    return check_count("seed", seed, 0, 2**63 - 1)


def random_generator(seed: int, *stream: int) -> np.random.Generator:
    """A `stream` number sets one use of a seed apart from its others. Whatever NumPy takes as a seed passes."""
    if is_whole(seed):
        seed = int(seed)
    try:
        return np.random.default_rng([seed, *stream] if stream else seed)
    except (TypeError, ValueError):
        check_seed(seed)
        raise
