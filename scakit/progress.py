"""The progress bar of a single run."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scakit.compiled import clock

QUIET_SECONDS = 1.5


@contextmanager
def progress_bar(label: str, show: bool) -> Iterator[Callable[[float, float], None]]:
    """Yield `update(share_done, best_cost)`; either may be NaN if it is not known.

    The bar appears on standard error once the work proves long.
    """
    started, bar = clock(), None

    def update(share: float, cost: float) -> None:
        nonlocal bar
        done = 0.0 if math.isnan(share) else min(share, 0.999)
        if bar is None and show and clock() - started > QUIET_SECONDS:
            from tqdm import tqdm

            middle = "{elapsed}" if math.isnan(share) else "{percentage:3.0f}%|{bar}| {remaining} left"
            layout = "{desc} " + middle + "{postfix}"
            stays = not sys.stderr.isatty()  # a notebook would show a wiped bar as an empty pink box
            bar = tqdm(desc=label, total=1, initial=done, bar_format=layout, leave=stays, miniters=0)
        if bar is not None:
            bar.set_postfix_str("" if math.isnan(cost) else f"best {cost:,.6g}", refresh=False)
            bar.update(max(done - bar.n, 0))

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
