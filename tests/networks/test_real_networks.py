"""Public networks, found through EXACTPERC_DATA."""

from fractions import Fraction

import pytest

import exactperc as ep

pytestmark = pytest.mark.filterwarnings("ignore::exactperc.ExactpercWarning")

# From an independent mpmath solver at 70 digits.
REFERENCE = [
    (
        "PGPgiantcompo.graph",
        10680,
        24316,
        "0.023570392441795739057769710292622853610139277104562",
        "24316/434797",
        0.535091749262442,
    ),
    (
        "hep-th.graph",
        8361,
        15751,
        "0.096490019220186689585683372514494866287222256400106",
        "15751/121083",
        0.493588582387482,
    ),
    (
        "jazz.graph",
        198,
        2742,
        "0.020743045346455996500495348841439975073944343225887",
        "457/17202",
        0.965603670309304,
    ),
    (
        "karate.graph",
        34,
        78,
        "0.11690122243277890574544480421370482022918702243292",
        "13/88",
        0.618664454971499,
    ),
    (
        "lesmis.graph",
        77,
        254,
        "0.072322045985897734866154879799445754767702964491866",
        "127/1404",
        0.647542063089573,
    ),
    (
        "power.graph",
        4941,
        6594,
        "0.34841100476647180570120588088955049730505636929526",
        "2198/6311",
        0.369034676117582,
    ),
]


@pytest.mark.parametrize(("name", "nodes", "edges", "p_th", "unclustered", "S"), REFERENCE)
def test_reference_values(data, name, nodes, edges, p_th, unclustered, S):
    network = ep.read_network(data / name)
    model = ep.fit(network)
    assert (network.nodes, len(network.edges)) == (nodes, edges)
    assert str(model.threshold(50)) == p_th
    assert model.configuration_threshold().exact == Fraction(unclustered)
    assert model.giant(0.5) == pytest.approx(S, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"), [("chesapeake.mtx", 39, 170), ("foodweb-baydry.konect", 128, 2106)]
)
def test_other_formats(data, name, nodes, edges):
    network = ep.read_network(data / name)
    assert (network.nodes, len(network.edges)) == (nodes, edges)


def test_pgp_floats_agree_with_proven_digits(data):
    model, points = ep.fit(data / "PGPgiantcompo.graph"), [0, 0.02357, 0.0235704, 0.03, 1]
    proven = [float(model.giant(p, digits=15)) for p in points]
    assert model.giant(points) == pytest.approx(proven, abs=1e-13) and proven[1] == 0 < proven[2]


@pytest.mark.parametrize(
    ("name", "configuration", "binomial"),
    [
        ("PGPgiantcompo.graph", 0.097, 0.047),
        ("hep-th.graph", 0.053, 0.075),
        ("jazz.graph", 0.006, 0.016),
        ("power.graph", 0.122, 0.106),
    ],
)
def test_the_cover_is_the_best_fit(data, name, configuration, binomial):
    errors = ep.compare(data / name, largest_component=True, seed=1).mean_error
    assert errors["configuration"] == pytest.approx(configuration, abs=0.002)
    assert errors["binomial"] == pytest.approx(binomial, abs=0.002)
    assert min(errors, key=errors.get) == "cover"
