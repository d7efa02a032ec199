"""Measure a finished window again, for the detail that its result does not hold."""

from collections.abc import Mapping

from daq.pipeline.kinds.casing import CasingMeasurement
from daq.pipeline.kinds.pipe import PipeMeasurement
from daq.pipeline.measurement import Measurement, Window
from daq.pipeline.windows import Readings, series_between
from daq.records import Result
from processors.casing.survey import Survey
from processors.outcome import NoAnswerError
from processors.series import Series


def _window(measurement: Measurement, readings: Readings, result: Result) -> Window:
    is_whole = result.end_ns - result.start_ns != measurement.timing.window_ns
    series = series_between(
        readings, measurement.channels, result.start_ns, result.end_ns + is_whole
    )
    return Window(result.start_ns, result.end_ns, series, whole=is_whole)


def pipe_curves(
    measurement: Measurement, readings: Readings, result: Result
) -> Mapping[str, Series]:
    """Both ends as read, and what the fit made of them if it had an answer."""
    assert isinstance(measurement, PipeMeasurement)
    window = _window(measurement, readings, result)
    ends = {end: measurement.inputs[end].read(window, "degC") for end in ("inlet", "outlet")}
    try:
        return {**ends, **measurement.measure(window).curves}
    except (NoAnswerError, ArithmeticError, ValueError):
        return ends


def casing_survey(measurement: Measurement, readings: Readings, result: Result) -> Survey | None:
    assert isinstance(measurement, CasingMeasurement)
    try:
        return measurement.survey(_window(measurement, readings, result))
    except NoAnswerError:
        return None
