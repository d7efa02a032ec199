"""The `wall` model: what a pipe does to the inlet's wave, apart from delaying it."""

from dataclasses import replace

import numpy as np
from scipy import fft

from processors.pipe.admittance import Complexes, wall_admittance_w_mk
from processors.pipe.alignment import even_grid
from processors.pipe.description import Pipe
from processors.pipe.hydraulics import film_resistance_mk_w
from processors.pipe.trace import Trace
from processors.series import Floats
from processors.statistics import rms
from processors.water import Water

_FINE_GRID_POINTS = 1000  # shorter records get a finer grid, since their waves are sharper
_KNOWN_FREQUENCIES = 200
_MARGIN_POINTS = 4


class Transport:
    """t_out(s) / t_in(s) = exp(-tau s) exp(-tau Y(s) / C), with temperatures above ambient.

    Y is the admittance of film, wall and insulation in W/K, C the water's heat capacity in J/K,
    tau the travel time in s. This class applies the second factor. It holds for plug flow, so
    for turbulent flow in a pipe many diameters long. Source: the energy balance of a slice,
    C (dt/dtime + v dt/dx) = -Y t, in the Laplace domain.

    A slow wave is late by the wall's share of the heat capacity, 6.7 % on DN300:

    >>> from processors.pipe.description import Segment
    >>> from processors.series import Series
    >>> t = np.arange(0.0, 20000, 10)
    >>> inlet = Trace.clean(Series(t, 80 + np.sin(t / 500)))
    >>> pipe = Pipe((Segment(900, 0.3127, 0.0056, 0.058, insulation_j_m3k=0),))
    >>> model = Transport(pipe, Water(972, 4195, 3.5e-4, 0.67), inlet, 8.0, travel_s=900)
    >>> round(model.wall_lag(900, 0.0), 3)
    0.067
    """

    def __init__(
        self, pipe: Pipe, water: Water, inlet: Trace, ambient_c: float, travel_s: float
    ) -> None:
        self._pipe, self._water, self._inlet = pipe, water, inlet
        fineness = 3 if len(inlet) < _FINE_GRID_POINTS else 1
        known_s = even_grid(
            inlet.time_s[0], inlet.time_s[-1], inlet.interval_s / fineness, len(inlet)
        )
        self._step_s = float(known_s[1] - known_s[0])
        self._known_s = known_s
        self._known_k = inlet.denoised_at(known_s) - ambient_c
        # The transform is circular: the padding stands for the time before the record.
        self._size = 2 * fft.next_fast_len(len(known_s), real=True)
        self._lead = (self._size - len(known_s)) * 7 // 8
        self._s = 2j * np.pi * fft.rfftfreq(self._size, self._step_s)
        self._walls = self._wall_admittances(pipe)
        self._sensors = (1 + self._s * pipe.inlet_lag_s) / (1 + self._s * pipe.outlet_lag_s)
        self._mass_kg = pipe.volume_m3 * water.density_kg_m3
        self.assume_history(float(self._known_k[0]), travel_s, 0.0)
        self.assume_travel(travel_s)

    def assume_travel(self, travel_s: float) -> None:
        """Set the film resistance for the flow that this travel time means."""
        flow_kg_s = self._mass_kg / travel_s
        self._films = [
            film_resistance_mk_w(segment, self._water, flow_kg_s) for segment in self._pipe.segments
        ]

    def assume_history(self, history_k: float, ago_s: float, most_change_k: float) -> None:
        """Take the inlet to have stood this far above ambient until `ago_s` before the record.

        From then it moves evenly towards its first reading. What is left is a step at the start.
        """
        padded = self._pad(self._known_k, history_k)
        change_k = np.clip(self._known_k[0] - history_k, -most_change_k, most_change_k)
        before_s = np.arange(self._lead, 0, -1) * self._step_s
        padded[: self._lead] += change_k * np.maximum(1 - before_s / ago_s, 0)
        self._spectrum = fft.rfft(padded) * self._sensors

    def _pad(self, known: Floats, before: float) -> Floats:
        padded = np.full(self._size, before)
        end = self._lead + len(known)
        padded[self._lead : end] = known
        # A smooth way back to the start, so that the join does not ring into the record.
        fade = (1 + np.cos(np.linspace(0, np.pi, self._size - end))) / 2
        padded[end:] += (known[-1] - before) * fade
        return padded

    def _wall_admittances(self, pipe: Pipe) -> list[Complexes]:
        """Admittance is smooth in frequency, so a few points give all the rest."""
        omega = self._s.imag
        known = np.concatenate([[0.0], np.geomspace(omega[1], omega[-1], _KNOWN_FREQUENCIES)])
        return [
            np.interp(omega, known, wall_admittance_w_mk(segment, 1j * known))
            for segment in pipe.segments
        ]

    def _exchange(self, log_film: float, walls: list[Complexes]) -> tuple[Complexes, Complexes]:
        """Y / C in 1/s, and its derivative by the log of the film coefficient."""
        capacity_j_k = self._mass_kg * self._water.heat_capacity_j_kgk
        rate, by_film = np.zeros_like(self._s), np.zeros_like(self._s)
        for segment, film, wall in zip(self._pipe.segments, self._films, walls, strict=True):
            resistance = film * np.exp(-log_film)
            admittance = wall / (1 + wall * resistance)
            rate += admittance * (segment.length_m / capacity_j_k)
            by_film += admittance**2 * (resistance * segment.length_m / capacity_j_k)
        return rate, by_film

    def steady_gain(self, travel_s: float, log_film: float) -> float:
        """The share of a steady temperature above ambient that arrives, at the nominal U."""
        return float(np.exp(-travel_s * self._exchange(log_film, self._walls)[0][0].real))

    def _lag(self, travel_s: float, rate: Complexes) -> float:
        omega = self._s.imag
        power = np.abs(self._spectrum) ** 2 * np.exp(-2 * travel_s * rate.real) * omega
        return float(power @ rate.imag / max(power @ omega, 1e-300))

    def wall_lag(self, travel_s: float, log_film: float) -> float:
        """The extra delay of this record's waves, as a share of the travel time."""
        return self._lag(travel_s, self._exchange(log_film, self._walls)[0])

    def insulation_lag(self, travel_s: float, log_film: float) -> float:
        """The part of `wall_lag` that is due to the insulation's heat capacity."""
        light = tuple(replace(segment, insulation_j_m3k=0.0) for segment in self._pipe.segments)
        walls = self._wall_admittances(replace(self._pipe, segments=light))
        without = self._lag(travel_s, self._exchange(log_film, walls)[0])
        return self.wall_lag(travel_s, log_film) - without

    def _locate(self, entry_s: Floats) -> tuple[np.ndarray, Floats]:
        position = (entry_s - self._known_s[0]) / self._step_s + self._lead
        position = np.clip(position, 1, self._size - _MARGIN_POINTS)
        index = position.astype(np.intp)
        return index, position - index

    def respond(self, travel_s: float, log_film: float, entry_s: Floats) -> Floats:
        """Outlet temperature above ambient of the water that entered at these times.

        Five rows: that, its two derivatives by entry time, and those by travel time and film.
        """
        rate, by_film = self._exchange(log_film, self._walls)
        arriving = self._spectrum * np.exp(-travel_s * rate)
        rows = fft.irfft([arriving, -rate * arriving, -travel_s * by_film * arriving], self._size)
        index, share = self._locate(entry_s)
        a, b, c, d = (rows[0][index + offset] for offset in (-1, 0, 1, 2))
        linear, square, cube = (c - a) / 2, a - 2.5 * b + 2 * c - d / 2, (d - a) / 2 + 1.5 * (b - c)
        value = b + share * (linear + share * (square + share * cube))  # Catmull-Rom
        slope = (linear + share * (2 * square + 3 * share * cube)) / self._step_s
        others = [row[index] + share * (row[index + 1] - row[index]) for row in rows[1:]]
        bend = (2 * square + 6 * share * cube) / self._step_s**2
        return np.array([value, slope, bend, *others])

    def history_share(self, travel_s: float, entry_s: Floats) -> Floats:
        """How much of the outlet's temperature still comes from before the record."""
        return self._spread(self._pad(np.zeros_like(self._known_s), 1.0), travel_s, entry_s)

    def gap_doubt_k(self, travel_s: float, entry_s: Floats) -> Floats:
        """How far the outlet may be off because of gaps in the inlet's record."""
        spacing_s = self._inlet.spacing_at(self._known_s[:-1])
        doubt_k = np.zeros_like(self._known_s)
        octave = np.round(np.log2(spacing_s / self._inlet.interval_s))
        for size in np.unique(octave[octave > 0]):
            # What bridging a gap of this length would miss, judged on the rest of the record.
            half = max(1, round(2**size * self._inlet.interval_s / self._step_s / 2))
            half = min(half, len(doubt_k) // 4)
            known = self._known_k
            missed = known[half:-half] - (known[2 * half :] + known[: -2 * half]) / 2
            doubt_k[:-1][octave == size] = rms(missed)
        return self._spread(self._pad(doubt_k, 0.0), travel_s, entry_s)

    def _spread(self, padded: Floats, travel_s: float, entry_s: Floats) -> Floats:
        gain = np.exp(-travel_s * self._exchange(0.0, self._walls)[0])
        spread = np.abs(fft.irfft(fft.rfft(padded) * gain, self._size))
        index = self._locate(entry_s)[0]
        return np.asarray(np.maximum(spread[index], spread[index + 1]))
