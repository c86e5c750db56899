"""CSV tables of the interim routes."""

from collections.abc import Callable

from pydantic import BaseModel

from enrolcast_service.charts.tables import Table


def listing(field: str, row: type[BaseModel]) -> Callable[[BaseModel, BaseModel], Table]:
    """The view that shows a response's list of flat rows, with the same names as in JSON."""

    def table(_: BaseModel, response: BaseModel) -> Table:
        columns = list(row.model_fields)
        return Table(
            columns, [[getattr(item, name) for name in columns] for item in getattr(response, field)]
        )

    return table
