"""A job held in the middle of its third chunk, so that a test can do harm at a known moment."""

from tests.server import eventually, has_ended
from tests.service.jobs.following import result, submit
from tests.support import answer


class HeldJob:
    def __init__(self, client, folder):
        self._gate, self._diary = folder / "gate", folder / "diary"
        self.undisturbed = answer(client.post("/dice", json={"seed": 7}))
        request = {"seed": 7, "gate": str(self._gate), "diary": str(self._diary)}
        self.location = submit(client, "/dice", request)
        eventually((folder / "gate.reached").exists)

    def chunks_begun(self):
        """Such as "01223", if the third chunk was begun twice."""
        return self._diary.read_text()

    def worker(self, workers):
        """The one that started this job."""
        started = {"message": "Job started", "job": self.location.removeprefix("/jobs/")}
        (found,) = [each for each in workers if any(started.items() <= e.items() for e in each.events())]
        return found

    def let_go(self):
        self._gate.touch()

    def finish(self, client):
        self.let_go()
        assert result(client, self.location) == self.undisturbed


def kill(server):
    """`kill -9` of the server alone. Its children must notice and end by themselves."""
    family = server.family()
    server.process.kill()
    server.process.wait()
    eventually(lambda: all(map(has_ended, family)))
