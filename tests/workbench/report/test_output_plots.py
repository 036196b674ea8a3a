import numpy as np

import workbench as wb
from workbench.report.figures.style import new_figure


def test_welchs_plot_shows_the_curve_and_the_warmup():
    runs = np.random.default_rng(0).random((5, 400)) + 0.95 ** np.arange(400)
    found, (figure, ax) = wb.output.welch(runs), new_figure()
    assert wb.report.plot_welch(found, ax, response="cost in $ or ^$") is ax
    figure.draw_without_rendering()
    lines = {line.get_label().split()[0]: line for line in ax.lines}
    assert np.array_equal(lines["moving"].get_ydata(), found.averages)
    assert lines["warm-up"].get_xdata()[0] == found.warmup > 0
