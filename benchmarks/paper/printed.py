"""The numbers printed in Hu, Jiang and Li, "Complexity and computation for the spectral norm and
nuclear norm of order three tensors with one fixed dimension".

Their times are CPU seconds on an Intel Xeon Platinum 8358, with MOSEK 9.3 for the nuclear norm.
"""

TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)


def _row(*seconds: float) -> dict[float, float]:
    return dict(zip(TOLERANCES, seconds, strict=False))


# TABLE_1[norm][ℓ, n][ε] is the time for a standard normal ℓ×n×n tensor. Empty cells are absent.
TABLE_1 = {
    "spectral": {
        (2, 10): _row(0.00, 0.00, 0.01, 0.03, 0.08, 0.26, 0.85),
        (3, 10): _row(0.01, 0.08, 0.75, 6.74, 62.2),
        (4, 10): _row(0.12, 2.33, 63.3),
        (5, 10): _row(1.30, 82.3),
        (6, 10): _row(8.45),
        (7, 10): _row(135.0),
        (2, 20): _row(0.01, 0.01, 0.03, 0.1, 0.32, 1.04, 2.94),
        (3, 20): _row(0.03, 0.3, 2.91, 24.6, 247.0),
        (4, 20): _row(0.39, 8.86, 274.0),
        (5, 20): _row(4.32, 346.0),
        (6, 20): _row(32.6),
        (7, 20): _row(633.0),
        (2, 50): _row(0.07, 0.09, 0.87, 0.9, 2.37, 5.67, 17.1),
        (3, 50): _row(0.16, 2.37, 15.4, 266.0, 1.4e3),
        (4, 50): _row(2.80, 98.8, 3.1e3),
        (5, 50): _row(47.0, 2.2e3),
        (6, 50): _row(395.0),
        (7, 50): _row(7.0e3),
    },
    "nuclear": {
        (2, 10): _row(0.29, 0.55, 1.24, 3.43, 8.85, 27.3, 86.8),
        (3, 10): _row(1.22, 11.1, 119.0, 1.5e3, 1.4e4),
        (4, 10): _row(16.2, 544.0, 1.9e4),
        (5, 10): _row(215.0, 2.8e4),
        (6, 10): _row(2.3e4),
        (7, 10): _row(6.5e4),
        (2, 20): _row(1.17, 2.55, 6.64, 17.0, 53.9, 159.0, 514.0),
        (3, 20): _row(6.47, 79.9, 664.0, 1.2e4, 9.3e4),
        (4, 20): _row(124.0, 4.6e3, 1.9e5),
        (5, 20): _row(2.5e3, 3.5e5),
        (6, 20): _row(3.2e4),
        (2, 50): _row(16.4, 40.3, 163.0, 388.0, 1.4e3, 4.2e3, 1.4e4),
        (3, 50): _row(148.0, 2.7e3, 3.1e4),
        (4, 50): _row(4.2e3, 2.5e5),
        (5, 50): _row(1.1e5),
    },
}

# Orthogonal 4×10×10 tensors. Under each norm are its exact relative errors.
TABLE_2 = {
    "q": (6, 8, 10, 13, 17, 22, 28, 36, 47, 61),
    "spectral": (1.6e-2, 2.9e-2, 9.0e-3, 1.0e-2, 3.2e-3, 3.7e-3, 1.4e-3, 1.5e-3, 9.1e-4, 2.8e-4),
    "nuclear": (3.3e-2, 3.8e-2, 1.9e-2, 1.5e-2, 5.3e-3, 4.2e-3, 2.6e-3, 1.9e-3, 9.8e-4, 4.7e-4),
}

# The 3×3×3 tensor with entries i + j + k. The second tolerance is misprinted as 5e-1.
TABLE_3_NORM = 33.6749
TABLE_3 = {
    "tolerance": (1e-1, 5e-2, 1e-2, 1e-3, 1e-4),
    "value": (35.3409, 33.9619, 33.6912, 33.6753, 33.6749),
    "seconds": (0.17, 0.28, 1.06, 8.75, 81.37),
}

# Orthogonal 2×3×8×10 tensors. The pairs q are those that give the printed numbers of points.
TABLE_4 = {
    "tolerance": (5e-2, 2e-2, 1e-2, 5e-3, 2e-3, 1e-3),
    "q": ((7, 10), (11, 16), (16, 22), (22, 32), (35, 49), (50, 70)),
    "spectral": (1.5e-2, 1.2e-2, 1.9e-3, 1.5e-3, 4.8e-4, 4.0e-5),
    "spectral seconds": (0.39, 1.70, 4.18, 11.0, 40.9, 111.0),
    "nuclear": (2.6e-2, 1.4e-2, 6.5e-3, 3.0e-3, 1.2e-3, 5.9e-4),
    "nuclear seconds": (41.4, 206.0, 481.0, 1.5e3, 5.7e3, 1.7e4),
}
