"""Heat-flux plates."""

from processors.sensors.signal import SignalError


def flux_w_m2(
    signal_mv: float, sensitivity_uv_w_m2: float, coefficient_per_k: float, above_reference_k: float
) -> float:
    """q = U / (S (1 + k (T - T_ref))), with S in uV per W/m2 from the plate's certificate.

    Valid for either sign, within the plate's rated temperatures. It is the flux through the
    plate, which the plate's own resistance lowers. Source: Hukseflux HFP01SC manual.

    >>> flux_w_m2(12.0, 60.0, 0.0, 0.0), flux_w_m2(13.2, 60.0, 0.002, 50.0)
    (200.0, 200.0)
    """
    correction = 1 + coefficient_per_k * above_reference_k
    if correction <= 0:
        raise SignalError("no-reference")
    return round(1e3 * signal_mv / (sensitivity_uv_w_m2 * correction), 10)
