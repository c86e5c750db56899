"""The service with one more route, /floor, which only parses and validates a forecast request."""

from enrolcast_service.cli.main import main
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Output
from enrolcast_service.recruitment.requests import ForecastRequest


class Parsed(Output):
    target: int


def parse_only(request: ForecastRequest) -> Parsed:
    return Parsed(target=request.target)


if __name__ == "__main__":
    operations()["/floor"] = Operation("/floor", parse_only, "Parse only", "Benchmark", {})
    main()
