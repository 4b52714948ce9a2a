import numpy as np
import pytest
from matplotlib.figure import Figure

import exactperc as ep
from catalogue import MODELS

POISSON, TRAPMAN = MODELS["fractions"], MODELS["Trapman"]
FAMILY = ep.CliqueModel.with_cliques(ep.Poisson("z"), {3: "alpha"})


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_curves_differ_in_dash_and_mark_their_thresholds(ax):
    assert ep.plot_giant({"a": POISSON, "b": TRAPMAN}, ax=ax) is ax
    first, mark, second, _ = ax.lines
    assert first.get_ydata() == pytest.approx(POISSON.giant(first.get_xdata()))
    assert mark.get_xdata()[0] == pytest.approx(float(POISSON.threshold()), abs=1e-6)
    assert first.get_linestyle() != second.get_linestyle()


def test_the_cobweb_ends_at_the_fixed_point(ax):
    end = ep.plot_cobweb(POISSON, 0.7, ax=ax).lines[-1].get_ydata()[-1]
    assert POISSON.lambdify()[1](end, 0.7) == pytest.approx(POISSON.giant(0.7), abs=1e-6)


def test_reach(ax):
    assert [line.get_ydata()[-1] for line in ep.plot_reach([3, 50], ax=ax).lines] == [2, 49]


@pytest.mark.parametrize("name", ["fractions", "Trapman", "binomial", "table"])
def test_the_heat_map_shows_gamma(ax, name):
    cells = ep.plot_gamma(MODELS[name], ax=ax).images[0].get_array().filled(0)
    for k, c in [(4, 3), (3, 3), (3, 1), (1, 3)]:
        assert cells[c - 1, k] == pytest.approx(float(MODELS[name].gamma(k, c)))


def test_threshold_against_one_parameter_leaves_a_gap_without_transition(ax):
    heights = (
        ep.plot_threshold(FAMILY.subs(alpha=0), {"z": [0.5, 2, 4]}, ax=ax).lines[0].get_ydata()
    )
    assert np.isnan(heights[0]) and heights[1:].tolist() == [0.5, 0.25]


def test_threshold_against_two_parameters(ax):
    ep.plot_threshold(FAMILY, {"z": [2, 3, 4], "alpha": [0, 1]}, ax=ax)
    assert (ax.get_xlim(), ax.get_ylabel()) == ((2, 4), r"$\alpha$")


def test_the_critical_line(ax):
    bonds, sites = (
        ep.plot_critical_line(MODELS["configuration"], points=5, ax=ax).lines[0].get_data()
    )
    assert np.multiply(bonds, sites) == pytest.approx(1 / 3)


def test_a_jump_is_drawn_as_a_jump():
    ax = ep.plot_size(ep.SelfConsistency("(1 - exp(-z*q))^2"), "z", (1, 5))
    solid = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "-"]
    assert len(solid) == 2 and solid[0][:, 1].max() == 0 and solid[1][:, 1].min() > 0.5
    assert solid[0][-1, 0] < 2.455407 < solid[1][0, 0] < solid[0][-1, 0] + 1e-3


def test_the_cascade_window_is_blank_outside():
    watts = ep.cascade(ep.CliqueModel.configuration(ep.Poisson("z")), fraction="phi")
    ax = ep.plot_window(watts, {"phi": [0.18, 0.3], "z": [0.5, 3, 8]})
    assert (~ax.collections[0].get_array().mask).tolist() == [[0, 0], [1, 0], [0, 0]]


def test_cluster_sizes_are_on_log_axes():
    model = ep.CliqueModel.configuration(ep.Poisson(3))
    ax = ep.plot_cluster_sizes(model, 0.3, up_to=20)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_ydata() == pytest.approx(model.cluster_sizes(0.3, 20))
