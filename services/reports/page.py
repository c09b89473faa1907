"""A report as one HTML page that loads nothing."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from services.reports import assumptions
from services.reports.charts import Chart
from services.reports.document import Report
from services.reports.words import capitalized, listed, spoken, visible, without_field_names
from shared_models.assumptions import Request
from shared_models.base import Remark

_STYLE = (files("services.reports") / "templates" / "report.css").read_text(encoding="utf-8")

STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"
"""What a page that embeds a report must allow in its own `style-src`."""

CONTENT_SECURITY_POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; base-uri 'none'; form-action 'none'"

_templates = Environment(
    loader=PackageLoader("services.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: visible(value) if type(value) is str else value,
)


def page_of(report: Report, request: Request, warnings: Sequence[Remark], nominal: bool) -> str:
    household = request.household
    return _templates.get_template("report.html").render(
        report=report,
        names=listed(person.id for person in household.people),
        start_year=household.start_year,
        nominal=nominal,
        warnings=_grouped(warnings, request),
        charts=[(chart, _svg(chart, f"chart{index}")) for index, chart in enumerate(report.charts)],
        assumptions={**assumptions.of_household(request), **report.assumptions},
        household_tables=assumptions.household_tables(household),
        metadata=request.metadata,
        style=Markup(_STYLE),
        policy=CONTENT_SECURITY_POLICY,
    )


def _svg(chart: Chart, element_id: str) -> Markup:
    from services.reports.drawing import svg_of

    return Markup(svg_of(chart.plot, element_id, chart.title))


def _grouped(warnings: Sequence[Remark], request: Request) -> dict[str, str]:
    """Each warning once, with everything that it is about."""
    document, subjects = request.model_dump(mode="json"), dict[str, list[str]]()
    for warning in warnings:
        detail = capitalized(without_field_names(warning.detail, assumptions.names_in(request)))
        named = warning.pointer.startswith(("/household/", "/strategies"))
        subjects.setdefault(detail, []).append(_subject(warning.pointer, document) if named else "")
    return {detail: "; ".join(filter(None, about)) for detail, about in subjects.items()}


def _subject(pointer: str, document: Any) -> str:
    """`/household/accounts/0/cost_basis` as "Brokerage, cost basis": by the caller's names, where there are any."""
    words: list[str] = []
    for part in pointer.split("/")[1:]:
        if isinstance(document, list) and part.isdecimal() and int(part) < len(document):
            document = document[int(part)]
            name = isinstance(document, dict) and (document.get("id") or document.get("name"))
            words[-1] = name or f"{words[-1]} {int(part) + 1}"
        else:
            document = document.get(part) if isinstance(document, dict) else None
            if part != "household":
                words.append(spoken(part) if words else capitalized(spoken(part)))
    return ", ".join(words)
