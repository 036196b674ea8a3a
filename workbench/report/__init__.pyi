from .mesh_plots import plot_mesh as plot_mesh
from .output_plots import plot_welch as plot_welch
from .plots import plot_contour as plot_contour
from .plots import plot_fit as plot_fit
from .plots import plot_residuals as plot_residuals
from .regression_plots import plot_normal as plot_normal
from .sensitivity_plots import plot_sensitivity as plot_sensitivity
from .surface_plots import plot_surface as plot_surface
