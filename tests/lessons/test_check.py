import numpy as np
import pytest

from scakit import InputError
from scakit.views import check


@pytest.mark.parametrize(
    ("answer", "expected", "status"),
    [
        (..., 3, "open"),
        (None, 3, "open"),
        (0, 0.0, "right"),
        (np.float64(0.3), 0.1 + 0.2, "right"),
        (0.31, 0.3, "wrong"),
        (0, 1e-9, "wrong"),
        (float("nan"), 3, "wrong"),
        ("3", 3, "wrong"),
        (1, True, "wrong"),
        (np.True_, True, "right"),
        (np.array([[1, 2]]), [(1, 2)], "right"),
        ([1, 2, 3], [1, 2], "wrong"),
        ([2, 1], [1, 2], "wrong"),
        (np.array([3, 3]), 3, "wrong"),
        (frozenset(np.arange(2)), {0, 1}, "right"),
        ({0}, {0, 1}, "wrong"),
    ],
)
def test_values(answer, expected, status):
    assert check(answer, expected).status == status


@pytest.mark.parametrize(
    ("answer", "status", "remark"),
    [
        (lambda x: ..., "open", "three dots"),
        (..., "open", "three dots"),
        (lambda x: max(x, -x), "right", "All 2 cases"),
        (lambda x: x, "wrong", "Given (-2), the answer should be 2. You gave -2. Mind the sign."),
        (lambda x: x if x > 0 else None, "wrong", "returned nothing"),
        (lambda x: 1 / 0, "wrong", "ZeroDivisionError"),
        (5, "wrong", "not callable"),
    ],
)
def test_functions(answer, status, remark):
    mark = check(answer, abs, cases=[(1,), (-2,)], hint="Mind the sign.")
    assert mark.status == status
    assert remark in mark.remark


def test_an_answer_cannot_change_the_lessons_data():
    owners = [0, 1]
    assert check(list.pop, lambda values: values[-1], cases=[(owners,)]).status == "right"
    assert owners == [0, 1]


def test_many_answers_may_be_right():
    def fault(number):
        return "That is odd." if number % 2 else None

    assert [check(n, fault=fault).status for n in (..., 4, 5, [])] == ["open", "right", "wrong", "wrong"]


def test_a_fault_finder_may_find_the_answer_blank():
    assert check(lambda: ..., fault=lambda answer: answer()).status == "open"


def test_a_rounded_number_passes_within_the_tolerance():
    assert [check([n], [693.147], tolerance=1e-3).status for n in (693, 690)] == ["right", "wrong"]


def test_an_answer_stays_text():
    assert "<b>" not in check("<b>", 1)._repr_html_()


def test_a_check_that_cannot_fail_is_refused():
    with pytest.raises(InputError, match="either"):
        check(1)
    with pytest.raises(InputError, match="one case"):
        check(abs, abs, cases=[])
