"""Speaking to the API in plain HTTP."""

import json
from typing import NamedTuple

import httpx
from httpx_sse import connect_sse

from tests.stack.processes import PATIENCE, wait_for


class Event(NamedTuple):
    kind: str
    id: str
    data: dict


def assert_refused(response, kind, cause):
    assert response.status_code == 503, response.text
    assert response.json()["type"].endswith(kind)
    assert cause in response.json()["detail"]


class Api(httpx.Client):
    def __init__(self, url, process=None, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)
        self.url, self.process = url, process

    def submit(self, spec):
        response = self.post("/v1/jobs", json=spec)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id, **parameters):
        return self.get(f"/v1/jobs/{job_id}", params=parameters).raise_for_status().json()

    def ended(self, job_id, status="succeeded"):
        job = self.job(job_id, wait=PATIENCE - 10)
        assert job["status"] == status, job
        return job

    def result(self, job_id):
        return self.get(f"/v1/jobs/{job_id}/result").raise_for_status().json()

    def run(self, spec):
        return self.ended(self.submit(spec))

    def events(self, job_id, after=None, **parameters):
        headers = {"Last-Event-ID": after} if after else {}
        with connect_sse(
            self, "GET", f"/v1/jobs/{job_id}/events", headers=headers, params=parameters
        ) as source:
            for event in source.iter_sse():
                if event.data:
                    yield Event(event.event, event.id, json.loads(event.data))

    def await_health(self, status):
        wait_for(lambda: self.get("/healthz").status_code == status, f"health to be {status}")

    def await_workers(self, count):
        wait_for(lambda: self.get("/healthz").json().get("workers") == count, f"{count} workers")
