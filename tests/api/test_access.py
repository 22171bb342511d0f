import re
from contextlib import closing

import pytest

from tests.stack.api import Api
from tests.stack.specs import qubit

FOREIGN = [
    {"Host": "lab.example"},
    {"Host": "localhost.lab.example"},
    {"Host": "127.0.0.1.lab.example:8000"},
    {"Origin": "https://lab.example"},
    {"Origin": "http://localhost:1"},
    {"Origin": "null"},
    {"X-Forwarded-For": "192.0.2.1"},
]


@pytest.mark.parametrize("headers", FOREIGN, ids=str)
def test_with_no_token_only_this_machine_is_served(server, headers):
    before = server.api.get("/v1/jobs").json()["total"]
    for response in (
        server.api.post("/v1/jobs", json=qubit(), headers=headers),
        server.api.get("/v1/jobs", headers=headers),
        server.api.get("/", headers=headers),
    ):
        assert response.status_code == 403
        assert "floqheat token create" in response.json()["detail"]
    assert server.api.get("/v1/jobs").json()["total"] == before


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1:9", "[::1]:8000"])
def test_the_servers_own_page_is_served_under_any_local_name(server, host):
    response = server.api.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"})
    assert response.status_code == 200


def test_tokens_close_a_running_server_and_tell_its_users_apart(group, database):
    anyone = group.start_api()
    assert anyone.get("/v1/jobs").status_code == 200
    tokens = {name: group.command("token", "create", name).stdout for name in ("ada", "bo")}
    assert all(re.fullmatch(r"\S{40,}\n", token) for token in tokens.values())

    with (
        closing(Api(anyone.url, token=tokens["ada"].strip())) as ada,
        closing(Api(anyone.url, token=tokens["bo"].strip())) as bo,
    ):
        job = ada.job(ada.submit(qubit()))
        paths = anyone.get("/openapi.json").json()["paths"]
        routes = [(verb, path) for path, verbs in paths.items() for verb in verbs if path.startswith("/v1")]
        assert len(routes) >= 11
        for verb, path in routes:
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": b"Bearer \xff"}):
                response = anyone.request(verb, path.format(id=job["id"]), json=qubit(), headers=headers)
                assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer"), path
        for path in ("/", "/healthz", "/metrics"):
            assert anyone.get(path, headers={"Host": "lab.example"}).status_code == 200

        assert [each["owner"] for each in bo.get("/v1/jobs", headers=FOREIGN[0]).json()["jobs"]] == ["ada"]
        assert bo.get(job["links"]["result"]).status_code == 200
        assert (
            bo.post(job["links"]["cancel"]).status_code == bo.delete(job["links"]["self"]).status_code == 403
        )
        assert ada.job(job["id"])["status"] == "queued"
        assert ada.post(job["links"]["cancel"]).json()["status"] == "cancelled"

        assert "already" in group.command("token", "create", "ada").stderr
        assert group.command("token", "revoke", "ada").returncode == 0
        assert (ada.get("/v1/jobs").status_code, bo.get("/v1/jobs").status_code) == (401, 200)
        listing = group.command("token", "list").stdout
        assert re.search(r"ada .* revoked .*\nbo .* valid", listing)

    with database.read() as transaction:
        stored = str(transaction.connection.exec_driver_sql("SELECT * FROM tokens").all())
    assert not any(token.strip()[4:] in stored + listing + anyone.process.log for token in tokens.values())

    group.command("token", "revoke", "bo")
    assert group.start_api().get("/v1/jobs").status_code == 401
