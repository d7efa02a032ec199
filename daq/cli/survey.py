"""`heatwarden survey`."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daq.cli.progress import tell
from daq.cli.saving import check_target, save
from daq.cli.tables import aligned, footnotes, shown, wrapped
from daq.errors import InputError
from daq.logs.options import Decimal
from daq.logs.patches import read_patches
from daq.pipeline.kinds.casing import casing_of, fuel_estimate
from daq.records import OK, Result
from daq.site.boilers import BoilerTable
from daq.site.model import Site
from daq.text import NS_PER_S, quoted, suggestion
from daq.views import casing as view
from daq.views.render import render
from processors.casing.description import Correlation
from processors.casing.survey import Survey, casing_outcome, compared, survey_casing
from processors.outcome import NoAnswerError


@dataclass(frozen=True)
class SurveyOptions:
    correlation: Correlation | None = None
    emissivity: float | None = None
    fuel_per_h: float | None = None
    before: Path | None = None
    sheet: str | None = None
    decimal: Decimal | None = None


def choose_boiler(site_path: Path, site: Site, name: str | None) -> str:
    if not site.boilers:
        raise InputError(
            f"{site_path} has no boiler. Add [boilers.NAME] with heating_value_mj and fuel_per_h."
        )
    if name is None and len(site.boilers) == 1:
        return next(iter(site.boilers))
    if name is None or name not in site.boilers:
        lead = "has several boilers" if name is None else f"has no boiler {quoted(name)}"
        raise InputError(
            f"{site_path} {lead}. Name one with --boiler. {suggestion(name or '', site.boilers)}"
        )
    return name


def measure_survey(
    name: str, table: BoilerTable, path: Path, options: SurveyOptions
) -> tuple[Result, Survey | None]:
    casing = casing_of(table)
    casing = replace(
        casing,
        correlation=options.correlation or casing.correlation,
        emissivity=options.emissivity or casing.emissivity,
    )
    paths = [path, *filter(None, [options.before])]
    read = [read_patches(own, table.air_c, options.sheet, options.decimal) for own in paths]
    time_ns = int(path.stat().st_mtime) * NS_PER_S
    key, surveys = (table.KIND, name), []
    try:
        for patches in read:
            surveys.append(survey_casing(casing, patches))
        outcome = casing_outcome(
            surveys[0], fuel_estimate(table, options.fuel_per_h or table.fuel_per_h)
        )
        if options.before:
            outcome = compared(surveys[1], surveys[0], outcome)
    except NoAnswerError as refusal:
        where = f"{paths[len(surveys)]}: " if len(surveys) < len(paths) else ""
        return Result(*key, time_ns, time_ns, refusal.status, where + refusal.reason), None
    return Result.measured(key, time_ns, time_ns, outcome), surveys[0]


def survey_table(
    site_path: Path,
    site: Site,
    name: str,
    path: Path,
    options: SurveyOptions,
    as_json: bool,
    report: Path | None,
) -> None:
    if report:
        check_target(report, filter(None, (site_path, path, options.before)))
    table = site.boilers[name]
    result, survey = measure_survey(name, table, path, options)
    if options.emissivity and survey and survey.method != "radiative":
        tell("Warning: --emissivity moves the loss only with --correlation radiative.")
    if unread := result.names("filled"):
        tell(
            wrapped(
                f"Warning: {path} has no reading for {view.listed(unread)}. Each is filled from "
                "its face."
            )
        )
    print(json.dumps(result.record()) if as_json else "\n\n".join(_text(result, survey)))
    if report:
        files = {"Site file": site_path.name, "Survey": path.name}
        files |= {"Earlier survey": options.before.name} if options.before else {}
        fuel = {"fuel_per_h": options.fuel_per_h} if options.fuel_per_h else {}
        settings = table.model_dump(include=view.SETTINGS, exclude_none=True) | fuel
        if survey:
            settings |= {"emissivity": survey.casing.emissivity}
        page = view.casing_page(result, survey)
        save(
            report,
            render("survey_report.html", site.site, casing=page, files=files, settings=settings),
        )
        tell(f"The report is in {report}.")


def _text(result: Result, survey: Survey | None) -> Iterator[str]:
    if survey is None or result.status != OK:
        yield wrapped(f"Boiler {result.name}: {result.status}. {result.reason}")
        return
    yield wrapped(f"Boiler {result.name}: {view.basis(survey)}", indent=0)
    rows: Sequence[Sequence[str]] = [
        (title, shown(result, f), unit) for f, title, unit in view.figures(result)
    ]
    yield aligned([("figure", "value", "unit"), *rows])
    yield from (aligned(rows) for rows in view.tables(result, survey).values())
    yield footnotes(result.flags, view.findings(result))
