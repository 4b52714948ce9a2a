import io
from contextlib import suppress

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactperc as ep

pytestmark = pytest.mark.filterwarnings("ignore::exactperc.ExactpercWarning")
CLEAN = "k,c,weight\n1,1,0.25\n4,3,0.75\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "K;C;Weight\n1;1;0,25\n;;\n4;3;0,75\n",
        "\ufeffweight\tk\tc\r\n1/4\t1\t1\r\n\r\n3/4\t4\t3\r\n",
        'Table 2\n\n"k","c","weight","note"\n1,1,"0,25",leaves\n4.0,3,75%,\n',
        "sep=;\nk;c;count\n1;1;100\n4;3;300\n2;9;0\n",
        "# k c weight\n1 1 2.5e-1\n4 3 7.5E-01\n",
    ],
)
def test_gamma_as_spreadsheets_save_it(text):
    model = ep.read_gamma(io.StringIO(text))
    assert (model.gamma(1, 1), model.gamma(4, 3)) == (sympy.Rational(1, 4), sympy.Rational(3, 4))


def test_a_spectrum_of_counts_is_normalised_aloud():
    with pytest.warns(ep.ExactpercWarning, match="normalised"):
        model = ep.read_spectrum(io.StringIO("k,nodes,c_k\n1,10,\n3,30,1/3\n"))
    assert (model.P_k(3), model.c_k(3)) == (sympy.Rational(3, 4), sympy.Rational(1, 3))


def test_a_motif_table():
    model = ep.read_motif_table(io.StringIO("edge,triangle,weight,note\n3,0,0.5,hub\n0,1,0.5\n"))
    assert model.types == ["edge", "triangle"] and model.threshold().exact * 2 == 1


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (ep.read_gamma, "k,c,weight\n1,1,-1\n", "line 2: .*negative"),
        (ep.read_gamma, "k,c,weight\n1,3,1\n", r"line 2: .*k \+ 1"),
        (ep.read_gamma, "k,c,weight\n1,1,0,5\n", "line 2: .*decimal commas"),
        (ep.read_gamma, "k,c,weight\n1,1,1\n1,1,2\n", "line 3: .*line 2 too"),
        (ep.read_gamma, "k;c;weight\n1;1;1.234\n2;1;7\n", "line 2: .*thousands"),
        (ep.read_gamma, "k,c,weight\n1,1,n/a\n", "line 2: .*no value"),
        (ep.read_gamma, "k,size of it\n1,1\n", "must name the columns k, c, weight"),
        (ep.read_spectrum, "k,nodes,c_k\n3,1,1.2\n", r"line 2: c_k.*\[0, 1\]"),
        (ep.read_spectrum, "k,nodes,c_k\n3,1,\n", "line 2: c_k is missing"),
    ],
)
def test_mistakes_name_their_line(read, text, message):
    with pytest.raises(ep.InputError, match=message):
        read(io.StringIO(text))


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text('0159 \t\n,;"#%/-.ek', max_size=5))
def test_damaged_tables_give_a_model_or_our_error(start, length, noise):
    with suppress(ep.ExactpercError):
        model = ep.read_gamma(io.StringIO(CLEAN[:start] + noise + CLEAN[start + length :]))
        assert sympy.simplify(model.degrees.generating_function(1)) == 1


def test_a_long_motif_table_with_decimal_commas_or_a_missing_weight():
    text = "kind;weight;motif;shape;roles;role;copies\n1;{};edge;clique:2;0 0;0;3\n"
    assert ep.read_motif_table(io.StringIO(text.format("1,0"))).threshold().exact * 2 == 1
    with pytest.raises(ep.InputError, match=r"line 2.*no value"):
        ep.read_motif_table(io.StringIO(text.format("n/a")))
