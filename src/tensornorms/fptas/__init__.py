"""The approximation schemes of Hu, Jiang and Li, and the nets on the sphere that they visit."""

from tensornorms.fptas._grids import (
    covering_bound,
    grid_resolution,
    hemisphere_grid,
    hemisphere_size,
    sphere_grid,
)
from tensornorms.fptas._nuclear import nuclear_norm
from tensornorms.fptas._orthogonal import OrthogonalTensor, orthogonal_tensor
from tensornorms.fptas._points import covering_constant, product_net, random_net
from tensornorms.fptas._spectral import spectral_norm

__all__ = [
    "OrthogonalTensor",
    "covering_bound",
    "covering_constant",
    "grid_resolution",
    "hemisphere_grid",
    "hemisphere_size",
    "nuclear_norm",
    "orthogonal_tensor",
    "product_net",
    "random_net",
    "spectral_norm",
    "sphere_grid",
]
