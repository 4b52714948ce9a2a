"""Users' text: parsed without being run, and printed without being obeyed."""

import os
import re
from contextlib import suppress
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactperc as ep
from exactperc import p
from exactperc.algebra.parser import parse_expression
from exactperc.algebra.typeset import one_line
from exactperc.base.escape import latex_text, markdown_text
from exactperc.base.files import atomic_write

numbers = st.integers(1, 99).map(lambda n: (str(n), Fraction(n)))
OPERATORS = {"+": Fraction.__add__, "-": Fraction.__sub__, "*": Fraction.__mul__}


def combine(parts):
    (left, a), sign, (right, b) = parts
    return f"({left}) {sign} ({right})", OPERATORS[sign](a, b)


@given(
    st.recursive(
        numbers, lambda s: st.tuples(s, st.sampled_from("+-*"), s).map(combine), max_leaves=8
    )
)
def test_formulas_have_their_value(case):
    assert parse_expression(case[0]) == case[1]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("1/2/4", "1/8"),
        ("2**-1", "1/2"),
        ("1e-3", "1/1000"),
        ("1-2-3", -4),
    ],
)
def test_precedence(text, value):
    assert parse_expression(text) == sympy.Rational(value)


@given(st.text("0123456789.e+-*/^(), kx") | st.text(max_size=30))
def test_any_text_gives_a_formula_or_our_error(text):
    with suppress(ep.ExactpercError):
        assert isinstance(parse_expression(text), sympy.Expr)


@pytest.mark.parametrize("text", ["__import__('os')", "x.y", "open(1)", "9^9^9^9", "1/0", "(" * 99])
def test_code_and_huge_powers_are_refused(text):
    with pytest.raises(ep.ExactpercError):
        parse_expression(text)


@pytest.mark.parametrize("name", ["beta", "gamma", "E", "I", "S", "N", "lambda"])
def test_names_that_sympy_reserves_are_plain_symbols(name):
    assert parse_expression(name) == sympy.Symbol(name)


@given(st.text())
def test_escaped_text_has_no_active_character(text):
    code = latex_text(text)
    assert code.isascii() and not re.search(r"(?<!\\)[%&#$_~^]", code)
    assert "<" not in markdown_text(text)


def test_powers_ascend_and_factors_stand_outside():
    assert one_line(2 * p**2 * (1 + p - p**2)) == r"2 p^{2} \bigl(1 + p - p^{2}\bigr)"
    assert one_line(sympy.Symbol("alpha") * p) == r"\alpha p"


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["result.txt"]
