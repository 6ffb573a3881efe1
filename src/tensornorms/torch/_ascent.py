"""Alternating ascent of |⟨x₁ ⊗ … ⊗ x_d, T⟩| in PyTorch, for many tensors and starts at once.

No step depends on a value that the host would have to read, so a GPU never waits.
"""

import torch

# A vector is updated only if the tensor's contraction with the other modes' vectors is longer than
# this, relative to the largest entry. In single precision, the squares of a shorter one are too
# near underflow for it to be normalised.
_SHORTEST_CONTRACTION = 1e-15


def ascend(
    tensors: torch.Tensor, vectors: list[torch.Tensor], sweeps: int
) -> tuple[torch.Tensor, list[torch.Tensor]]:
    """The values |⟨x₁ ⊗ … ⊗ x_d, T⟩|, or heights, after so many sweeps, and their unit vectors.

    `tensors` is batch × n₁ × … × n_d, and `vectors[k]` is batch × starts × n_k, in the same
    precision. Real tensors may have complex vectors. The heights are batch × starts, and are NaN
    for a tensor that is not finite.
    """
    # The longest mode goes first, because contracting it leaves the least to do for each start.
    order = sorted(range(len(vectors)), key=lambda mode: -vectors[mode].shape[-1])
    flat = tensors.permute(0, *(mode + 1 for mode in order)).conj()
    flat = flat.reshape(*flat.shape[:2], -1)
    # With entries of at most one, the squares in a length neither overflow nor all vanish.
    scale = _parts(flat).abs().flatten(1).amax(1, keepdim=True)
    scale = scale.clamp_min(torch.finfo(scale.dtype).tiny)
    flat = flat * scale.reciprocal()[..., None]
    units = [vectors[mode] / _lengths(vectors[mode]) for mode in order]
    for _ in range(sweeps):
        heights = _sweep(flat, units)
    return scale * heights, [units[order.index(mode)] for mode in range(len(order))]


def outer(vectors: list[torch.Tensor], real: bool) -> torch.Tensor:
    """The outer product of batch × n_k vectors, or its `real` part, as batch × n₁ × (n₂ ⋯ n_d)."""
    first, rest = vectors[0], _tails(vectors[1:] or [torch.ones_like(vectors[0][:, :1])])[-1]
    if real and first.is_complex():  # This spares a complex array of the tensor's size.
        return torch.stack([first.real, -first.imag], -1) @ torch.view_as_real(rest).mT
    return first[:, :, None] * rest[:, None, :]


def _sweep(flat: torch.Tensor, units: list[torch.Tensor]) -> torch.Tensor:
    """Replace each mode's vectors in turn by the best for the others; return the heights.

    `flat` is the conjugate tensor, as batch × n₁ × (n₂ ⋯ n_d). A mode's pull is its contraction
    with the vectors of all other modes. The best vector is the conjugate pull, normalised.
    """
    tails = _tails(units[1:])
    pull = _times(tails.pop(), flat.mT) if tails else flat.mT
    for mode, unit in enumerate(units):
        lengths = _lengths(pull)
        # Where the pull vanishes or is NaN, keep the old vector: a later call can start from it.
        units[mode] = unit = torch.where(
            lengths > _SHORTEST_CONTRACTION, pull.conj() / lengths, unit
        )
        if mode + 1 < len(units):
            flat = _times(unit, flat) if mode == 0 else (unit[..., None, :] @ flat)[..., 0, :]
            flat = flat.unflatten(-1, (units[mode + 1].shape[-1], -1))
            pull = (flat @ tails.pop()[..., None] if tails else flat)[..., 0]
    return lengths[..., 0].expand(unit.shape[:2])


def _times(rows: torch.Tensor, matrices: torch.Tensor) -> torch.Tensor:
    """The matrix product, in which real `matrices` stay real: that halves the work."""
    if matrices.is_complex() or not rows.is_complex():
        return rows @ matrices
    return torch.complex(*(torch.cat([rows.real, rows.imag], 1) @ matrices).chunk(2, 1))


def _tails(vectors: list[torch.Tensor]) -> list[torch.Tensor]:
    """The flat outer products of the last vector, of the last two, and so on."""
    tails = vectors[-1:]
    for vector in reversed(vectors[:-1]):
        tails.append((vector[..., :, None] * tails[-1][..., None, :]).flatten(-2))
    return tails


def _lengths(vectors: torch.Tensor) -> torch.Tensor:
    return torch.linalg.vector_norm(_parts(vectors), dim=-1, keepdim=True)


def _parts(array: torch.Tensor) -> torch.Tensor:
    """The real and imaginary parts along the last dimension, on which PyTorch is faster."""
    return torch.view_as_real(array.resolve_conj()).flatten(-2) if array.is_complex() else array
