"""Find the one travel time that explains the outlet, or say why there is none."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processors.outcome import NoAnswerError
from processors.pipe import screening
from processors.pipe.alignment import Candidate, find_delays
from processors.pipe.ends import Ends
from processors.pipe.wall import fit_wall
from processors.pipe.wave_fit import WaveFit

MOST_DRIFT = 0.6
_CLOSE_MISFIT = 0.12  # of the wave: chance does not match two records this well
_STEP_MISFIT = 0.1
_LOOSE_MISFIT = 0.6
_LOOSE_MISMATCH = 0.15
_RIVAL_RESIDUAL = 1.6
_MOST_MISSING_WAVE = 0.05
_MIXED_MISMATCH = 0.5
_MOST_TRAVEL_U95 = 0.25


@dataclass(frozen=True)
class Match:
    """`ends` runs with the water, so it is turned round if `candidate` has a negative delay."""

    ends: Ends
    candidate: Candidate
    fit: WaveFit

    @property
    def misfit_k(self) -> float:
        """The part of the residual that the sensors' noise does not account for."""
        return math.sqrt(max(self.fit.residual_k**2 - self.ends.noise_k**2, 0))

    @property
    def is_poor(self) -> bool:
        return self.misfit_k > max(1.5 * self.ends.noise_k, 0.02 * self.ends.outlet.wave_k)

    @property
    def is_reversed(self) -> bool:
        return self.candidate.delay_s < 0


def find_match(ends: Ends, metered_delay_s: float | None) -> tuple[Match, bool]:
    """The accepted fit, and whether stuck readings had to be dropped for it."""
    _require_waves(ends)
    candidates = _candidates(ends)
    delay_s = candidates[0].delay_s
    inlet = screening.without_stuck_runs(ends.inlet, ends.outlet, delay_s, "inlet")
    outlet = screening.without_stuck_runs(ends.outlet, ends.inlet, -delay_s, "outlet")
    unstuck = inlet is not ends.inlet or outlet is not ends.outlet
    if unstuck:
        ends = replace(ends, inlet=inlet, outlet=outlet)
        candidates = _candidates(ends)
    if candidates[0].delay_s == 0:
        raise NoAnswerError(
            "no-delay",
            "Both ends change at the same instant. The water may be standing, both channels may "
            "read one sensor, or the readings are too far apart for so short a pipe.",
        )
    matches = sorted(
        (_fit(ends, candidate) for candidate in candidates if candidate.delay_s),
        key=lambda match: match.fit.residual_k,
    )
    _require_likeness(matches[0])
    match = _choose(matches, metered_delay_s)
    _require_soundness(match)
    return match, unstuck


def _require_waves(ends: Ends) -> None:
    if not screening.has_wave(ends.inlet):
        raise NoAnswerError(
            "no-wave",
            f"The inlet is flat or follows a smooth trend: its waves are {ends.inlet.wave_k:.2g} K "
            f"against noise of {ends.inlet.noise_k:.2g} K. Move the supply temperature by 1 to "
            "2 K, use a longer window, or name a flow meter. If the waves are quick, log faster.",
        )
    if not screening.has_wave(ends.outlet):
        raise NoAnswerError(
            "no-wave",
            "The inlet's waves do not reach the outlet. The water may be standing, the waves too "
            "quick for this pipe, or the window shorter than the travel time.",
        )


def _candidates(ends: Ends) -> list[Candidate]:
    pipe = ends.pipe
    least_s = pipe.length_m / pipe.max_velocity_m_s
    most_s = pipe.length_m / pipe.min_velocity_m_s if pipe.min_velocity_m_s else math.inf
    found = find_delays(ends.inlet, ends.outlet, least_s, most_s, pipe.bidirectional)
    if not found:
        raise _unrelated(ends)
    return found


def _fit(ends: Ends, candidate: Candidate) -> Match:
    if candidate.delay_s < 0:
        ends = ends.turned_round()
    return Match(ends, candidate, fit_wall(ends, abs(candidate.delay_s)))


def _unrelated(ends: Ends) -> NoAnswerError:
    screening.refuse_if_frozen(ends.inlet, ends.outlet, share=0.2)
    limited = ends.pipe.min_velocity_m_s > 0 or ends.pipe.max_velocity_m_s < math.inf
    return NoAnswerError(
        "unrelated",
        "The outlet does not repeat the inlet's waves. Check that both sensors are on one pipe, "
        "that both clocks agree, that the flow is fairly steady, and that the window is at least "
        f"three travel times.{' Check the velocity limits too.' if limited else ''}",
    )


def _require_likeness(match: Match) -> None:
    fit, ends = match.fit, match.ends
    misfit = match.misfit_k / ends.outlet.wave_k
    # A large drop weakens the wave too, and so hides most of what a cold branch does.
    far_too_cold = fit.is_far_above_nominal(ends.pipe.tolerances.pair_or_default_k)
    weak = fit.missing_wave > _MOST_MISSING_WAVE / (4 if far_too_cold else 1)
    if weak and match.candidate.mismatch < _MIXED_MISMATCH:
        screening.refuse_if_frozen(ends.inlet, ends.outlet, share=0.2)
        raise NoAnswerError(
            "mixing",
            f"At least {fit.missing_wave:.0%} of the wave fails to arrive, beyond what the wall "
            "takes. Look for a branch or bypass that mixes in between the sensors, or give a slow "
            "sensor's outlet_lag_s.",
        )
    # Drift can bend almost any record onto another, so a loose fit must stand without it.
    alike = match.candidate.mismatch < _LOOSE_MISMATCH
    loose = misfit < _LOOSE_MISFIT and alike and match.candidate.is_distinct
    close = misfit < _CLOSE_MISFIT and (alike or fit.delay_s < ends.inlet.span_s / 4)
    # A step is nearly all trend, and too smeared to be alike: judge it against its whole height.
    step = fit.drift == 0 and match.misfit_k < _STEP_MISFIT * ends.outlet.value.std()
    if not (close or loose or (step and misfit < _LOOSE_MISFIT)):
        raise _unrelated(ends)


def _repeats_after(match: Match, period_s: float) -> bool:
    inlet = match.ends.inlet
    early = inlet.where(inlet.time_s + period_s <= inlet.time_s[-1])
    if len(early) < 2:
        return False
    difference_k = early.value - inlet.smooth_at(early.time_s + period_s)
    return bool(np.std(difference_k) < 2 * max(match.fit.residual_k, match.ends.noise_k))


def _choose(matches: list[Match], metered_delay_s: float | None) -> Match:
    best = matches[0]

    def is_rival(match: Match) -> bool:
        apart_s = abs(match.candidate.delay_s - best.candidate.delay_s)
        if match.is_reversed == best.is_reversed and math.isclose(
            match.fit.delay_s, best.fit.delay_s, rel_tol=0.05
        ):
            return False
        close = match.fit.residual_k < _RIVAL_RESIDUAL * best.fit.residual_k
        # Only damping tells a wave from its repeat, and a slow sensor or a branch can mimic that.
        return close or _repeats_after(best, apart_s)

    rivals = [best, *filter(is_rival, matches[1:])]
    if len(rivals) == 1:
        return best
    if metered_delay_s is not None:
        near = [m for m in rivals if abs(m.candidate.delay_s / metered_delay_s - 1) < 0.3]
        if len(near) == 1:
            return near[0]
    delays = ", ".join(
        f"{float(f'{delay_s:.4g}'):g}" for delay_s in sorted(m.candidate.delay_s for m in rivals)
    )
    raise NoAnswerError(
        "ambiguous",
        f"The wave repeats itself, so delays such as {delays} s all fit. Set min_velocity_m_s and "
        "max_velocity_m_s to leave one of them, or vary the supply temperature irregularly.",
    )


def _require_soundness(match: Match) -> None:
    fit = match.fit
    if match.is_reversed and not match.ends.pipe.bidirectional:
        raise NoAnswerError(
            "reversed",
            f"The waves reach the outlet {fit.delay_s:.4g} s before the inlet. Swap inlet and "
            "outlet, or set bidirectional = true if the flow can reverse.",
        )
    if fit.drift > MOST_DRIFT:
        raise unsteady_flow()
    if fit.travel_u95_s > _MOST_TRAVEL_U95 * fit.travel_s:
        raise NoAnswerError(
            "no-wave",
            "The waves are too weak or too slow to time the water. Move the supply temperature "
            "by 1 to 2 K, or use a longer window.",
        )


def unsteady_flow() -> NoAnswerError:
    return NoAnswerError(
        "unsteady-flow",
        f"The travel time moved more than {MOST_DRIFT:.0%} from its mean. Use a shorter window.",
    )
