"""The forms of /report."""

from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.views.forecast import forecast_report

REPORT_VIEWS = Views(report=lambda request, response: forecast_report(request, response.forecast))
