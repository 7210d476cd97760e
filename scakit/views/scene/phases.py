"""A step unfolds in phases. Each kind of step has an `Explainer` that says what they show."""

from scakit.auctions import Step
from scakit.errors import InputError, brief
from scakit.views.scene.explanation import Explainer, Settings
from scakit.views.scene.reauction import ReauctionExplainer
from scakit.views.scene.sca import ScaExplainer
from scakit.views.scene.swr import SwrExplainer
from scakit.views.scene.swr_coarse import CoarseExplainer

# The first that `explains` a step gets it. Any other step shows as before, proposal and verdict.
EXPLAINERS: tuple[type[Explainer], ...] = (ReauctionExplainer, ScaExplainer, CoarseExplainer, SwrExplainer)


def explain(step: Step, settings: Settings | None = None) -> Explainer:
    if not isinstance(step, Step):
        raise InputError(f"Expected one Step, such as trace(...)[0], not {brief(step)}.")
    kind = next((kind for kind in EXPLAINERS if kind.explains(step)), Explainer)
    return kind(step, settings or Settings())
