import re

import numpy as np
import pytest

from geoufl.messages.proof_words import gap_in_words
from geoufl.messages.wording import readable


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0, "0"),
        (38.0, "38"),
        (100, "100"),
        (99.96, "100"),
        (1234567.89, "1,234,568"),
        (-12.345, "-12.3"),
        (0.001234, "0.00123"),
        (2e-9, "2e-09"),
        (float("inf"), "inf"),
    ],
)
def test_readable(number, text):
    assert readable(number) == text


@pytest.mark.parametrize(
    ("gap", "words"),
    [(0, "Proven best"), (1e-15, " 0.0001%"), (0.001, " 0.1%"), (0.01201, " 1.3%"), (1, "Not proven")],
)
def test_gap_in_words(gap, words):
    assert words in gap_in_words(gap, {})


def test_the_gap_is_never_understated():
    for gap in 10 ** np.random.default_rng(0).uniform(-6, 0, 500):
        shown = float(re.search(r"([\d.]+)%", gap_in_words(gap, {}))[1]) / 100
        assert gap <= shown <= gap * 1.1
