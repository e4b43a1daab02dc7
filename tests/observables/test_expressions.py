"""The expression language."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lestrat_hep import LestratError
from lestrat_hep.observables import Expression, FinalStates

EVENT = FinalStates(
    np.array([[-11, 11, 21, 2, 12]]),
    np.ones((1, 5), bool),
    np.array([[[5.0, 3, 0, 4], [5, -3, 0, 4], [2, 0, 2, 0], [7, 0, -7, 0], [1, 1, 0, 0]]]),
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m(e+,e-)", 6),
        ("M( E+ , e- )^2 / 4", 9),
        ("pt(j1) - pt(j2)", 5),
        ("y(-11)", np.log(3)),
        ("dr(e+,j1)", np.hypot(np.log(3), np.pi / 2)),
        ("ht + 10 * met", 25),
        ("-2^2 + n(j)", -2),
        ("5 < m(l+,l-) < 0.007 TeV and not pt(j2) > 3", True),
        ("pt(j3) > 0 or pt(j3) <= 0", False),
    ],
)
def test_values(text, expected):
    assert Expression(text)(EVENT)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ptt(j1)", 'did you mean "pt"'),
        ("pt(jet)", "unknown particle"),
        ("m(e+,e-) >", "character 11"),
        ("(" * 100 + "1" + ")" * 100, "nested more than 40"),
        ("1+" * 2000 + "1", "at most 2000"),
        ("ht and met", "needs conditions"),
    ],
)
def test_errors(text, words):
    with pytest.raises(LestratError, match=words):
        Expression(text)


def _joined(parts):
    (a, x), (symbol, operation), (b, y) = parts
    return f"({a} {symbol} {b})", operation(x, y)


OPERATIONS = st.sampled_from([("+", np.add), ("-", np.subtract), ("*", np.multiply)])
ARITHMETIC = st.recursive(
    st.integers(-9, 9).map(lambda n: (str(n), float(n))) | st.just(("pt(j1)", 7.0)),
    lambda inner: st.tuples(inner, OPERATIONS, inner).map(_joined),
    max_leaves=12,
)


@given(ARITHMETIC)
def test_any_arithmetic(case):
    assert Expression(case[0])(EVENT)[0] == pytest.approx(case[1])


@given(
    st.lists(
        st.sampled_from([*"()+-^<=,.!1e[", "pt(", "j1", "min(", "ht", " and ", "\0"]), max_size=12
    )
)
def test_any_text_is_evaluated_or_refused(words):
    try:
        outcome = Expression("".join(words))(EVENT).shape
    except LestratError as error:
        outcome = str(error)
    assert outcome == (1,) or "at character" in outcome
