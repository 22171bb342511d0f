import json
import socket
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from floqheat_api import downloads, result_schema
from floqheat_jobs import examples, formats
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.result import load
from tests.stack import only_sqlite
from tests.stack.processes import PATIENCE, wait_for
from tests.stack.specs import assert_as_solved, currents, grid, over_bias, qubit


def assert_problem(response, status, mentioned=""):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert mentioned in problem["detail"]
    return problem


def test_a_job_from_submission_to_deletion(group):
    name = "<b>'; DROP TABLE jobs; -- ω %s"
    spec = qubit(grid(300), name=name, methods=["floquet_redfield", "secular"], outputs=["harmonics"])
    group.start_worker(2)
    api = group.start_api()
    response = api.post("/v1/jobs", json=spec)
    assert response.status_code == 202
    job = api.ended(response.json()["id"])
    assert api.get(response.headers["Location"]).json() == job
    assert (job["name"], job["progress"]) == (name, {"done": 600, "total": 600, "cached": 0})
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    result = api.get(job["links"]["result"]).json()
    assert_as_solved(result, spec)
    assert api.get(job["links"]["spec"]).json() == result["spec"]
    assert api.post(job["links"]["cancel"]).json() == job

    assert api.delete(job["links"]["self"]).status_code == 204
    for link in ("self", "result", "events", "spec"):
        assert_problem(api.get(job["links"][link]), 404)
    assert_problem(api.get("/v1/jobs/%00"), 404)
    assert api.run(spec)["progress"]["cached"] == 600


def test_a_running_job_gives_its_points_so_far_and_a_cancelled_one_keeps_them(group):
    group.probe.hold(after=2)
    group.start_worker(lease_seconds=60)
    api = group.start_api()
    job_id = api.submit(qubit(grid(2000)))
    wait_for(lambda: len(group.probe.calls()) == 3, "two chunks to be done")
    job, partial = api.job(job_id), api.result(job_id)
    assert (job["status"], job["waiting"], partial["complete"]) == ("running", None, False)
    assert 0 < np.isfinite(currents(partial)).sum() == job["progress"]["done"] < 2000
    for name in formats.FORMATS:
        assert api.get(job["links"]["result"], params={"format": name}).status_code == 200

    stream = api.events(job_id, points=False)
    assert next(stream).data == {"status": "running", "waiting": None, **job["progress"]}
    api.post(job["links"]["cancel"])
    assert [(event.kind, event.data["status"]) for event in stream] == [
        ("progress", "cancelled"),
        ("end", "cancelled"),
    ]
    assert api.result(job_id) == partial


@only_sqlite
def test_with_no_worker_a_job_waits_and_solve_links_it(group):
    api = group.start_api(solve_seconds=0.2)
    response = api.post("/v1/solve", json=qubit())
    job = assert_problem(response, 504, "/v1/jobs/")["job"]
    assert response.headers["Location"] == job["links"]["self"]
    assert "No worker" in api.job(job["id"], wait=0.1)["waiting"]
    assert np.isnan(currents(api.result(job["id"]))).all()
    for name in formats.FORMATS:
        assert api.get(job["links"]["result"], params={"format": name}).status_code == 200

    stream = api.events(job["id"])
    assert next(stream).data["status"] == "queued"
    api.delete(job["links"]["self"])
    assert [(event.kind, event.data["error"]) for event in stream] == [("end", "The job was deleted.")]


@only_sqlite
def test_a_result_with_no_point_yet_fits_the_schema_for_every_example(group):
    api = group.start_api()
    for name in examples.names():
        result = api.result(api.submit(decode_spec(examples.text(name).encode(), name)))
        assert not result_schema.Result.model_validate(result, strict=True).complete


def test_the_stream_holds_the_result_and_replays_after_any_event(server):
    api = server.api
    job_id = api.submit(qubit(grid(1200), sweep=over_bias([0.11, 0.12])))
    live = list(api.events(job_id))
    assert [event.kind for event in live[-2:]] == ["progress", "end"]
    assert live[-1].data == api.job(job_id)
    points = [event for event in live if event.kind == "points"]
    assert len(points) > 1

    result, streamed = api.result(job_id), np.full((3, 2400), np.nan)
    for event in points:
        assert np.isnan(streamed[:, event.data["index"]]).all()
        streamed[:, event.data["index"]] = [
            *event.data["coordinates"].values(),
            event.data["heat_current"]["bath"],
        ]
    axes = np.meshgrid(*(axis["values"] for axis in result["axes"]), indexing="ij")
    np.testing.assert_array_equal(streamed, np.reshape([*axes, currents(result)], (3, -1)))

    for seen, event in enumerate(points, 1):
        assert [each for each in api.events(job_id, after=event.id) if each.kind == "points"] == points[seen:]
    assert_problem(api.get(f"/v1/jobs/{job_id}/events", headers={"Last-Event-ID": "x"}), 422, "last-event-id")


@pytest.mark.parametrize(
    "spec",
    [
        {key: value for key, value in qubit().items() if key != "drive"},
        qubit([1.0, 0.5, 1.0]),
        qubit(0.9, methods=["secular"], transient={"times": [0, 10, 1000], "initial_state": "excited"}),
        qubit(grid(3), outputs=["quasienergies", "populations", "cycle", "contributions"]),
    ],
    ids=["undriven", "repeats", "transient", "outputs"],
)
def test_every_shape_of_job_is_solved_and_streamed(server, spec):
    job = server.api.run(spec)
    assert_as_solved(result := server.api.result(job["id"]), spec)
    result_schema.Result.model_validate(result, strict=True)
    points = [event.data["index"] for event in server.api.events(job["id"]) if event.kind == "points"]
    assert sorted(np.concatenate(points)) == list(range(job["progress"]["total"]))


def test_the_list_is_paged_from_the_newest(server):
    job_ids = [server.api.submit(qubit(1.0)) for _ in range(3)]
    page = server.api.get("/v1/jobs", params={"limit": 2, "offset": 1}).json()
    assert [job["id"] for job in page["jobs"]] == [job_ids[1], job_ids[0]]
    assert page["total"] >= 3


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("csv", b""),
        ("npz", b"PK"),
        ("mat", b"MATLAB"),
        ("nc", b"CDF"),
        ("png", b"\x89PNG"),
        ("svg", b"<?xml"),
    ],
)
def test_every_format_is_served_as_a_file(server, name, start):
    response = server.api.post("/v1/solve", params={"format": name}, json=qubit(name='a "name"; =A1'))
    assert response.status_code == 200
    assert response.content.startswith(start)
    assert len(response.content) > 1000
    assert response.headers["Content-Type"].startswith(formats.FORMATS[name].media_type)
    assert response.headers["Content-Disposition"].endswith(f'.{name}"')


def test_netcdf_over_http_loads_back_whole(server, tmp_path):
    job = server.api.run(qubit(outputs=["harmonics"]))
    (tmp_path / "r.nc").write_bytes(server.api.get(job["links"]["result"], params={"format": "nc"}).content)
    assert load(tmp_path / "r.nc").to_dict() == server.api.result(job["id"])


def unnamed_files(process):
    """Large ones. Small ones may be the standard streams that pytest gave it."""
    found = []
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(OSError):
            if link.stat().st_nlink == 0 and link.stat().st_size > 2**20:
                found.append(link)
    return found


def test_a_large_result_is_written_by_another_process_and_leaves_no_file(server):
    spec = qubit(grid(2000), outputs=["cycle"])
    assert 2000 * record_type(Plan(spec).curves, "floquet_redfield").itemsize > downloads._LARGE_BYTES
    job = server.api.run(spec)
    assert_as_solved(server.api.result(job["id"]), spec)
    for name in formats.FORMATS:
        response = server.api.get(job["links"]["result"], params={"format": name})
        assert response.status_code == 200, (name, response.text)
        assert len(response.content) == int(response.headers["Content-Length"]) > 1000

    [api] = [
        child for child in psutil.Process(server.process.pid).children() if "--socket" in child.cmdline()
    ]
    with socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        reader.settimeout(PATIENCE)
        reader.connect((server.api.base_url.host, server.api.base_url.port))
        reader.sendall(f"GET {job['links']['result']} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert reader.recv(12) == b"HTTP/1.1 200"
        assert unnamed_files(api)
    wait_for(lambda: not unnamed_files(api), "the file of the aborted download to be closed", 30)


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_is_taken_as_lab_tools_send_it(server, content_type):
    clean = qubit(grid(5), methods=["secular"])
    sent = qubit(grid(5.0, start="0.3"), methods="secular", baths=clean["baths"][0])
    headers = {"Content-Type": content_type} if content_type else {}
    response = server.api.post("/v1/solve", content=json.dumps(sent).encode("utf-8-sig"), headers=headers)
    assert_as_solved(response.json(), clean)


def with_bath(**fields):
    return qubit(baths=[qubit()["baths"][0] | fields])


@pytest.mark.parametrize("route", ["jobs", "solve", "validate"])
@pytest.mark.parametrize(
    ("spec", "field"),
    [
        (with_bath(temperature=-1), "baths[0].temperature"),
        (with_bath(temprature=1), "baths[0].temprature"),
        (qubit(0), "drive.frequency"),
        (qubit([1, float("inf")]), "drive.frequency"),
        (qubit([]), "drive.frequency"),
        (qubit(grid(5, refine=True), sweep=over_bias(grid(17))), "drive.frequency.refine"),
        (with_bath(spectrum={"kind": "ohmic_drude", "alpha": 0, "cutoff": 20}), "baths"),
    ],
)
def test_a_bad_spec_is_refused_by_field(server, route, spec, field):
    problem = assert_problem(server.api.post(f"/v1/{route}", content=json.dumps(spec)), 422, field)
    assert problem["errors"][0]["field"].startswith(field)


@pytest.mark.parametrize(
    ("body", "status"),
    [(b"", 400), (b'{"system": ', 400), (b"\xff\x00\xfe", 400), (b'"a.yaml"', 422), (b"[]", 422)],
)
def test_a_body_that_is_no_spec_is_refused(server, body, status):
    assert_problem(server.api.post("/v1/jobs", content=body), status)


def test_the_server_opens_no_file(server, tmp_path):
    (tmp_path / "table.csv").write_text("0,0\n1,1\n2,0\n")
    spec = with_bath(spectrum={"kind": "tabulated", "file": str(tmp_path / "table.csv")})
    assert_problem(server.api.post("/v1/jobs", json=spec), 422, "file")


def test_other_errors_are_problem_documents_too(server):
    assert_problem(server.api.post("/v1/solve?format=xls", json=qubit()), 422, "csv")
    assert_problem(server.api.get("/v1/jobs?limit=0"), 422, "limit")
    assert_problem(server.api.get("/v1/nothing"), 404)
    assert_problem(server.api.put("/v1/jobs"), 405)


def test_validate_describes_a_job_and_stores_none(server):
    before = server.api.get("/v1/jobs").json()["total"]
    answer = server.api.post("/v1/validate", json=qubit(methods=["secular", "floquet_redfield"])).json()
    assert answer["points"] == 80
    assert answer["estimated_seconds"] > 0
    assert answer["spec"]["options"]["rtol"] == 1e-6
    assert server.api.get("/v1/jobs").json()["total"] == before


def test_health_and_metrics(server):
    from prometheus_client.parser import text_string_to_metric_families

    server.api.run(qubit())
    assert server.api.get("/healthz").json().items() >= {"status": "ok", "broker": "ok", "workers": 2}.items()
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(server.api.get("/metrics").text)
        for sample in family.samples
    }
    assert samples["floqheat_jobs", "succeeded"] >= 1
    assert samples["floqheat_cached_points",] >= 40
    assert samples["floqheat_http_requests_total", "GET", "/v1/jobs/{id}", "200"] >= 1
