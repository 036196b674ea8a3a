"""The diagram of a network."""

import pytest
from matplotlib.colors import same_color

import workbench as wb
from workbench.report.figures.network import measure_network, plot_network
from workbench.report.figures.network_layout import links_of, positions
from workbench.report.figures.style import VERMILION, new_figure


def shop():
    return wb.Network(
        [wb.Source("door", wb.Exponential(1), to="desk")],
        [
            wb.Station("desk", wb.Exponential(0.3), to={"exit": 0.6, "$lathe$": 0.4}),
            wb.Station("$lathe$", wb.Exponential(1.2), to=("desk", "mended")),
        ],
    )


def test_the_measures_are_near_the_exact_ones():
    measures, exact = measure_network(shop()), wb.queueing.jackson(shop())
    for name in ("desk.utilisation", "$lathe$.utilisation"):
        assert measures[name] == pytest.approx(exact[name], abs=0.04)  # four standard errors


def test_arrows_show_shares_and_changes_of_class():
    links = links_of(shop())
    assert links == {
        ("door", "desk"): "",
        ("desk", "exit"): "60%",
        ("desk", "$lathe$"): "40%",
        ("$lathe$", "desk"): "mended",
    }
    assert positions(shop(), links) == {"door": (0, 0), "desk": (1, 0), "$lathe$": (2, 0)}


def test_the_bottleneck_is_outlined_and_names_stay_text():
    figure, ax = new_figure()
    plot_network(shop(), {"desk.utilisation": 0.5, "$lathe$.utilisation": 0.8}, ax)
    figure.canvas.draw()
    (red,) = [box for box in ax.patches if same_color(box.get_edgecolor(), VERMILION)]
    assert red.get_center() == pytest.approx((2, 0))
    assert {r"\$lathe\$", "1 server\nbusy 80%"} <= {text.get_text() for text in ax.texts}
