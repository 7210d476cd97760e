"""The progress bar of a single run."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scakit.compiled import clock

QUIET_SECONDS = 1.5


@contextmanager
def progress_bar(label: str, show: bool) -> Iterator[Callable[[float, float], None]]:
    """Yield `update(share_done, best_cost)`. The bar appears on standard error once the work proves long."""
    started, bar = clock(), None

    def update(share: float, cost: float) -> None:
        nonlocal bar
        if bar is None and show and clock() - started > QUIET_SECONDS:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left{postfix}"
            bar = tqdm(desc=label, total=1, initial=share, file=sys.stderr, bar_format=layout, leave=False)
        if bar is not None:
            bar.set_postfix_str(f"best {cost:,.6g}", refresh=False)
            bar.update(min(share, 0.999) - bar.n)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
