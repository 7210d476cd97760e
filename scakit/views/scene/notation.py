"""Numbers and names as the views write them."""

import numpy as np

from scakit.problem import Scenario
from scakit.problem.display import counted, number, with_minus
from scakit.views.style import shorten

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def robot_name(scenario: Scenario, robot: int) -> str:
    return shorten(scenario.robot_labels[robot], 20)


def titled(subject: str, scenario: Scenario) -> str:
    """A title such as 'SW²SCA on teaching'."""
    return f"{subject} on {shorten(scenario.name, 40) or counted(scenario.num_tasks, 'task')}"


def short(value: float) -> str:
    """A factor or a chance, to three digits."""
    if value == np.inf:
        return "over 10³⁰⁰"
    if value == 0 or 1e-3 <= value < 1e5:
        return number(float(f"{value:.3g}"))
    digits, power = f"{value:.1e}".split("e")
    return f"{digits}·10{str(int(power)).translate(_RAISED)}"


def amount(value: float, unit: str = "") -> str:
    """A cost or a temperature, to four digits or the nearest whole number."""
    if np.isinf(value):
        return "∞" if value > 0 else "−∞"
    rounded = round(value) if 1e3 <= abs(value) < 1e12 else float(f"{value:.4g}")
    return with_minus(number(rounded, unit))


def signed(value: float, unit: str = "") -> str:
    return ("+" if value > 0 else "") + amount(value, unit)


def difference(after: float, before: float) -> float:
    """A change in cost. The same route, added up in another order, differs by rounding alone."""
    return after - before if abs(after - before) > 1e-12 * abs(before) else 0.0
