"""The models and the code written again with NumPy and SciPy, sharing no code with the package."""

import numpy as np
from scipy.integrate import solve_ivp


def saphire_field(t, y, b, r, population):
    """S, E, P, I, A, H, R, then cumulative reported and unreported onsets."""
    s, e, p, i, a, h = y[:6]
    exposed, onsets = b * s * (0.55 * p + i + 0.55 * a) / population, p / 2.3
    return [
        -exposed,
        exposed - e / 2.9,
        e / 2.9 - onsets,
        r * onsets - i / 6 - i / 2.9,
        (1 - r) * onsets - a / 2.9,
        i / 6 - h / 30,
        (i + a) / 2.9 + h / 30,
        r * onsets,
        (1 - r) * onsets,
    ]


def seir_hd_field(t, y, beta, asymptomatic, reported, population):
    """S, E, I_P, I_S, I_M, I_A, H_D, H_R, R, D, then cumulative reported and unreported."""
    s, e, ip, i_s, im, ia, hd, hr = y[:8]
    exposed = beta(t) * s * (0.425 * ia + ip + im + i_s) / population
    onsets = 0.6667 * ip
    return [
        -exposed,
        exposed - 0.2857 * e,
        (1 - asymptomatic) * 0.2857 * e - onsets,
        0.0656 * onsets - 0.1818 * i_s,
        (1 - 0.0656) * onsets - 0.1818 * im,
        asymptomatic * 0.2857 * e - 0.1429 * ia,
        0.1375 * 0.1818 * i_s - 0.0752 * hd,
        (1 - 0.1375) * 0.1818 * i_s - 0.0667 * hr,
        0.1429 * ia + 0.1818 * im + 0.0667 * hr,
        0.0752 * hd,
        reported * onsets,
        (1 - reported) * onsets + asymptomatic * 0.2857 * e,
    ]


def solve(field, state, days, *args, tolerance=1e-10):
    """States at the end of each day, and each day's reported and unreported infections."""
    times = np.arange(days + 1.0)
    y = solve_ivp(
        field, (0, days), [*state, 0, 0], t_eval=times, args=args, rtol=tolerance, atol=tolerance
    ).y
    return y[:-2, 1:], *np.diff(y[-2:])


def peaked_outbreak(rate, seed, days=150, population=1_000_000, b=0.7):
    """Poisson cases of a SAPHIRE epidemic that burns out, and its true total."""
    opening = 40  # Long enough for the mix of compartments to settle.
    state = [population - 10, 10, 0, 0, 0, 0, 0]
    _, reported, unreported = solve(saphire_field, state, opening + days, b, rate, population)
    cases = np.random.default_rng(seed).poisson(np.maximum(reported[opening:], 0))
    return cases, (reported + unreported)[opening:].sum()


def real_bits(values):
    """Equations 10 to 13 of the MDLInfer supplement, with δ = 0.1."""
    term = np.maximum(np.floor(np.abs(np.asarray(values, float))), 1)
    bits = np.log2(2.865064) + 1 + np.log2(10) + 0 * term
    while (term > 1).any():
        term = np.log2(np.maximum(term, 1))
        bits += term
    return bits
