"""Python's collector of cycles, set for the two kinds of process that we have."""

import gc


def favour_throughput() -> None:
    """For commands and workers, which make millions of small tuples and almost no cycles.

    Looking for cycles after every 700 of them, as Python does by default, takes a fifth of a load.
    """
    gc.set_threshold(300_000, 20)


def keep_all_so_far() -> None:
    """Spare the collector all that is loaded. A pass over it stalls a page, or an exit."""
    gc.freeze()
