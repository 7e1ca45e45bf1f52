"""From bits to symbols, and from a receiver's estimates to a decoder's ratios."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from jamopt._base import checks
from jamopt._base.types import ComplexArray, RealArray
from jamopt._simulator.ratios import ratios
from jamopt._simulator.symbols import AMPLITUDES, Qam, symbols_named
from jamopt.errors import InputError, warn

# The data samples that a block's fit needs: always, and where more than 0.1% of the bits are wrong.
_FEWEST, _FEWEST_AMID_ERRORS, _RARE = 25, 100, 1e-3


def modulate(bits: ArrayLike, symbols: str) -> ComplexArray:
    """QAM symbols of unit power, with the labels of 3GPP TS 38.211, section 5.1.

    Args:
        bits: Zeros and ones, (..., b L), with b bits for each symbol.
        symbols: "qpsk", "16qam", "64qam" or "256qam".

    Returns:
        The symbols, (..., L).

    Example:
        >>> (jamopt.link.modulate([0, 1, 1, 0], "16qam") * 10**0.5).round(9).tolist()
        [(3-1j)]
    """
    qam = _qam(symbols)
    given = checks.numeric("bits", bits)
    if not given.ndim or given.shape[-1] % qam.bits:
        raise InputError(
            f"bits must have the shape (..., {qam.bits} L), as a symbol of {symbols} takes "
            f"{qam.bits} bits, not {given.shape}. Pad the last axis."
        )
    if not np.all((given == 0) | (given == 1)):
        raise InputError("bits must hold only 0 and 1. numpy.unpackbits turns bytes into bits.")
    return qam.modulate(given.real)


def llrs(estimates: ArrayLike, symbols: str) -> RealArray:
    """The log-likelihood ratios log P(1)/P(0) of the bits, as in Sionna. MATLAB's are the negative.

    Each row's gain and error power are fitted to that row alone, so a row is one user's block.
    The fit cannot tell a gain that has turned by more than 45°. Ratios stop near ±100.

    Args:
        estimates: What `Receiver.detect` returned, (..., L). A NaN's bits get the ratio 0.
        symbols: "qpsk", "16qam", "64qam" or "256qam".

    Returns:
        The ratios, (..., b L), in the order of the bits that `modulate` took.
    """
    qam = _qam(symbols)
    z = checks.samples("estimates", estimates, "(..., L)")
    is_known = np.isfinite(z)
    found = ratios(np.where(is_known, z, 0), qam)
    # A row with gaps is fitted on what is left of it.
    for row in map(tuple, np.argwhere(~is_known.all(axis=-1))):
        found[row] = 0
        if is_known[row].any():
            found[row][is_known[row].repeat(qam.bits)] = ratios(z[row][is_known[row]], qam)
    length = z.shape[-1]
    if length < _FEWEST_AMID_ERRORS and found.size:
        expected_errors = expit(-abs(found)).mean()
        if length < _FEWEST or expected_errors > _RARE:
            warn(
                f"Blocks of {length} data samples are too short to fit each one's gain and error "
                "power well, so these ratios carry less than they could. A fit needs about 150 "
                f"samples, or {_FEWEST} where bit errors are rare. Use longer blocks."
            )
    return found


def sinrs(estimates: ArrayLike, sent: ArrayLike) -> RealArray:
    """Each user's SINR over all blocks: |g|² / mean |z - g x|², with g the gain that fits best.

    This is the measure behind every simulated rate, which is (1 - τ/T) log2(1 + SINR).

    Args:
        estimates: A receiver's z, (N, K, L), or (K, L) for one block.
        sent: The symbols x of unit power that the users meant, in the same shape.

    Returns:
        The linear SINRs, (K,).
    """
    z = checks.samples("estimates", estimates, "(N, K, L)", 2)
    x = checks.samples("sent", sent, "(N, K, L)", 2)
    if z.shape != x.shape:
        raise InputError(
            f"estimates has the shape {z.shape}, and sent {x.shape}. Give both as (N, K, L)."
        )
    if not (np.isfinite(z).all() and np.isfinite(x).all() and z.size):
        raise InputError("The samples are empty or hold a NaN or an infinity. Leave those out.")
    z, x = (np.moveaxis(each, -2, 0).reshape(each.shape[-2], -1) for each in (z, x))
    z = z / np.maximum(abs(z).max(axis=1, keepdims=True), 1e-300)
    gains = np.sum(z * x.conj(), axis=1) / np.maximum(np.sum(abs(x) ** 2, axis=1), 1e-300)
    errors = np.mean(abs(z - gains[:, None] * x) ** 2, axis=1)
    return np.asarray(abs(gains) ** 2 / np.maximum(errors, 1e-300))


def _qam(symbols: str) -> Qam:
    return Qam(symbols_named(symbols, list(AMPLITUDES)))
