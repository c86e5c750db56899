import pytest

from tests.server import running_server
from tests.service.jobs.following import result, submit
from tests.service.jobs.postgres import running_postgres
from tests.support import answer
from tests.toy import TOY


@pytest.mark.slow
def test_jobs_run_through_pgbouncer_in_transaction_mode_without_a_complaint():
    with (
        running_postgres() as database,
        database.pooled() as url,
        running_server(command=(*TOY, "serve"), database_url=url, takeover_seconds=3) as server,
        server.client() as client,
    ):
        locations = [submit(client, "/dice", {}) for _ in range(8)]
        assert [result(client, each) for each in locations] == [answer(client.post("/dice", json={}))] * 8
        assert [event for event in server.events() if event["level"] != "INFO"] == []
