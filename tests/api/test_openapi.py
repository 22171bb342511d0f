import subprocess
import sys

from tests.stack.specs import assert_as_solved, grid, qubit

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_example_works(server):
    operation = server.api.get("/openapi.json").json()["paths"]["/v1/solve"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    assert_as_solved(server.api.post("/v1/solve", json=example).json(), example)


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(start_server, tmp_path):
    # The limits keep whatever valid job it invents short, so that /v1/solve has no cause for its 504.
    server = start_server(workers=2, max_points=5000, max_work_seconds=3)
    kept = [
        server.api.run(spec)["id"]
        for spec in (qubit(outputs=["harmonics", "contributions", "cycle"]), qubit(grid(20, refine=True)))
    ]
    settings = tmp_path / "schemathesis.toml"
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"]
    command += ["--config-file", settings, "run", f"{server.url}/openapi.json", "--checks", CHECKS]
    command += ["--seed", "1", "--generation-database", "none", "--suppress-health-check", "all"]
    command += ["--request-timeout", "100"]
    for parameters, options in [
        ("", ["--phases", "examples,fuzzing", "--max-examples", "40"]),
        # The three routes that take a spec read it alike, so one of them gets every field's edge cases.
        ("", ["--phases", "coverage", "--exclude-path-regex", "solve|validate"]),
        # Invented ids find no job, so the routes of one job are tried on real ones too.
        *(
            (
                f'id = "{job_id}"',
                ["--phases", "coverage", "--include-path-regex", "id", "--exclude-method", "DELETE"],
            )
            for job_id in kept
        ),
    ]:
        settings.write_text(f"[parameters]\n{parameters}\n")
        done = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    assert "Traceback" not in server.process.log
    metrics = server.api.get("/metrics").text
    assert 'status="5' not in metrics
    assert 'route="/v1/jobs/{id}/result",status="200"' in metrics
