"""What each place's height is measured from. Heights change no cost: they are kept for exports."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, one_of

HEIGHT_REFERENCES = ("sea", "start", "ground")


def reference_of_each(reference: str | Sequence[str], heights: np.ndarray, num_tasks: int) -> tuple[str, ...]:
    """What each task's and each start's height is above, or "" where that is not known or there is none."""
    references = [reference] * len(heights) if isinstance(reference, str) else list(reference)
    if reference == "start":  # a start cannot be above itself, so its height is its elevation
        references[num_tasks:] = ["start" if height == 0 else "sea" for height in heights[num_tasks:]]
    missing = np.isnan(heights).tolist()
    return tuple("" if no_height else own for own, no_height in zip(references, missing, strict=True))


def checked_reference(reference: Any, heights: np.ndarray | None, num_tasks: int) -> str | tuple[str, ...]:
    """One reference for all places where that says the same, and else one for each."""
    if not isinstance(reference, list | tuple | np.ndarray):
        return one_of("height_reference", reference, HEIGHT_REFERENCES) if reference else ""
    if heights is None:
        return ""
    if len(reference) != len(heights):
        raise InputError(f"height_reference must be one word, or one for each of {len(heights):,} heights.")
    words = [str(word or "") for word in reference]
    for word in set(words) - {""}:
        one_of("height_reference", word, HEIGHT_REFERENCES)
    each = reference_of_each(words, heights, num_tasks)
    for shared in ("", *HEIGHT_REFERENCES):
        if shared in each and reference_of_each(shared, heights, num_tasks) == each:
            return shared
    return each
