import io
import math

import pytest

import workbench as wb
from workbench.designs.sequential.fill import Fill, wireframe
from workbench.report.figures.mesh import plot_mesh
from workbench.report.figures.style import new_figure


def sample(factors):
    def model(seed, a, b=1.0):
        return math.log(0.9 - a * b / 10)

    return wb.Study(model, factors, design=Fill(20, 1)).sample(workers=1)


@pytest.mark.parametrize("projection", ["3d", None])
def test_every_triangle_is_drawn_but_those_with_a_failed_corner(projection):
    samples = sample({"a": (0, 1), "b": "1:10:log"})
    mesh = wireframe(samples)
    failed = range(len(samples), len(mesh.points))
    whole = [simplex for simplex in mesh.simplices if not set(simplex) & set(failed)]
    figure, ax = new_figure(subplot_kw={"projection": projection})
    plot_mesh(samples, ax=ax)
    figure.savefig(io.BytesIO(), dpi=20)
    assert len(ax.collections[0].get_paths()) == len(whole) < len(mesh.simplices)
    assert ax.get_ylabel() == "log10 b"


def test_one_factor_has_no_mesh_to_draw():
    with pytest.raises(wb.InputError, match="two factors"):
        plot_mesh(sample({"a": (0, 1)}))
