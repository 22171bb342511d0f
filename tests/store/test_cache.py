import numpy as np
import pytest
from sqlalchemy import func, select

from floqheat_jobs.results.findings import Findings
from floqheat_jobs.solve import solve
from floqheat_solvers.methods import METHODS
from floqheat_store import cache, jobs, plans, recovery, results, steps, tables, windows
from tests.stack.specs import assert_as_solved, currents, grid, over_bias, qubit


def rows(store, table):
    with store.database.read() as transaction:
        return transaction.connection.scalar(select(func.count()).select_from(table))


def test_a_repeated_job_has_succeeded_when_it_is_submitted(store):
    first = store.submit(qubit())
    assert store.drain() == 40
    again = store.job(store.submit(qubit(name="another label")))
    assert (again.status, again.done, again.cached) == ("succeeded", 40, 40)
    assert store.job(first).cached == 0
    assert store.result(again.id)["methods"] == store.result(first)["methods"]


@pytest.mark.parametrize(
    "spec",
    [qubit(grid(12, 0.9, 1.2, refine=True)), qubit(1.3, sweep=over_bias(grid(2100, 0.1, 1)))],
    ids=["refined", "several windows"],
)
def test_the_very_same_job_needs_no_worker_and_outlives_the_first(store, monkeypatch, spec):
    first = store.submit(spec)
    computed, expected = store.drain(), store.result(first)
    again = store.job(store.submit(spec, "bo"))
    assert (again.status, again.owner, again.total, again.cached) == ("succeeded", "bo", computed, computed)
    jobs.delete(store.database, first, "ada")
    cache.prune(store.database)
    assert store.result(again.id) | {"provenance": None} == expected | {"provenance": None}

    method = METHODS["floquet_redfield"]
    monkeypatch.setattr(method, "version", method.version + 1)
    assert store.job(store.submit(spec)).done == 0


def with_baths(names, *, alpha=3e-4, **fields):
    spec = qubit(**fields)
    [bath] = spec["baths"]
    bath["spectrum"]["alpha"] = alpha
    return spec | {"baths": [bath | {"name": name, "temperature": 0.3 + n} for n, name in enumerate(names)]}


@pytest.mark.parametrize(
    ("fields", "is_repeat"),
    [
        ({}, True),
        ({"frequency": grid(12, 0.9, 1.2, refine=True)}, False),
        ({"frequency": 1.0, "alpha": 0.03}, False),
        ({"sweep": [{"parameter": "baths.a.temperature", "values": [0.5, 0.6]}]}, False),
    ],
    ids=["named nowhere", "named by peaks", "named by a warning", "named by a sweep"],
)
def test_a_job_with_its_baths_renamed_is_a_repeat_unless_their_names_matter(store, fields, is_repeat):
    store.submit(with_baths("ab", **fields))
    store.drain()
    renamed = store.job(store.submit(spec := with_baths("ba", **fields)))
    assert renamed.active != is_repeat
    store.drain()
    result, expected = store.result(renamed.id), solve(spec).to_dict()
    assert result["warnings"] == expected["warnings"]
    found, expected = (each["methods"]["floquet_redfield"] for each in (result, expected))
    assert found["flags"] == expected["flags"]
    assert [peak["bath"] for peak in found.get("peaks", ())] == [p["bath"] for p in expected.get("peaks", ())]
    np.testing.assert_allclose(found["heat_current"]["a"], expected["heat_current"]["a"], rtol=1e-5)
    for names in ("ab", "ba"):
        assert not store.job(store.submit(with_baths(names, **fields))).active


@pytest.mark.parametrize(
    ("spec", "new"),
    [
        (qubit(grid(21, 1, 2)), 10),
        (qubit(grid(21, 1, 3)), 10),
        (qubit(grid(11, 1, 2), methods=["secular", "floquet_redfield"]), 11),
        (qubit(grid(11, 1, 2), sweep=over_bias([0.1, 0.3, 0.5])), 22),
        (qubit([1.5, 1.1, 0.7, 1.5, 0.7]), 1),
        (qubit(grid(11, 1, 2), bias=0.31), 11),
        (qubit(grid(11, 1, 2), options={"rtol": 1e-7}), 11),
    ],
    ids=["finer", "wider", "added method", "map", "unsorted with repeats", "other model", "other tolerance"],
)
def test_only_new_points_are_computed(store, spec, new):
    store.submit(qubit(grid(11, 1, 2)))
    store.drain()
    job_id = store.submit(spec)
    assert store.drain() == new
    assert_as_solved(store.result(job_id), spec)


def test_random_overlapping_maps_compute_each_point_once(store, monkeypatch):
    # Windows this small cut every job, and its repeated values, into several.
    monkeypatch.setattr(windows, "_MOST_POINTS", 7)
    monkeypatch.setattr(windows, "_MOST_KEYS_AT_FIRST", 2)
    random = np.random.default_rng(5)
    submitted, distinct = {}, set()
    for _ in range(8):
        frequencies = random.choice(np.arange(6, 16) / 10, random.integers(1, 9)).tolist()
        biases = random.choice(np.arange(1, 7) / 10, random.integers(1, 6)).tolist()
        spec = qubit(frequencies, sweep=over_bias(biases))
        submitted[store.submit(spec)] = spec
        distinct |= {(bias, frequency) for bias in biases for frequency in frequencies}
        for _ in range(random.integers(3)):
            if lease := store.claim():
                store.finish(lease)
    store.drain()
    assert store.computed == len(distinct)
    for job_id, spec in submitted.items():
        assert_as_solved(store.result(job_id), spec)
        job, streamed, after = store.job(job_id), [], 0
        while events := results.events_after(store.database, job, after):
            after = events[-1][0]
            streamed += [index for _, event in events for index in event["index"]]
        assert sorted(streamed) == list(range(job.total))


def test_a_map_with_a_key_for_every_point_is_chunked_and_cached(store):
    store.configure(chunk_seconds=0.5)
    spec = qubit(1.3, sweep=over_bias(grid(3000, 0.1, 1)))
    first = store.submit(spec)
    assert store.drain() == 3000
    assert rows(store, tables.chunks) < 100
    again = store.submit(spec | {"options": {"coupling_check": "off"}})
    assert store.drain() == 0
    np.testing.assert_array_equal(currents(store.result(again)), currents(store.result(first)))
    assert_as_solved(store.result(first), spec)


def test_a_huge_map_queues_only_a_window_of_itself(store):
    store.submit(qubit(grid(1000), sweep=over_bias(grid(1000, 0, 1))))
    assert 1 < rows(store, tables.tasks) < 2 * windows._MOST_CHUNKS


def test_pruning_spares_what_a_kept_job_needs(store):
    spec = qubit(grid(11, 1, 2))
    maker, other = store.submit(spec), store.submit(qubit(bias=0.5))
    store.drain()
    kept, waiting = store.submit(spec), store.submit(qubit(bias=0.7))
    for job_id in (maker, other):
        jobs.delete(store.database, job_id, "ada")
    assert [(each.points, each.prunable_points) for each in cache.usage(store.database)] == [(51, 40)]
    assert cache.prune(store.database, older_than_seconds=3600) == 0
    assert cache.prune(store.database) == 40
    store.submit(qubit(bias=0.5))
    assert store.drain() == 80
    assert_as_solved(store.result(kept), spec)
    assert_as_solved(store.result(waiting), qubit(bias=0.7))


def test_forgetting_and_pruning_leave_nothing(store):
    store.submit(qubit())
    store.drain()
    active = store.submit(qubit(bias=0.5))
    assert cache.forget_jobs(store.database, 3600) == 0
    assert cache.forget_jobs(store.database, 0) == 1
    jobs.delete(store.database, active, "ada")
    recovery.drop_unwanted(store.database)
    cache.prune(store.database)
    assert {table.name: rows(store, table) for table in tables.metadata.sorted_tables} == dict.fromkeys(
        tables.metadata.tables, 0
    )


@pytest.mark.parametrize("frequency", [grid(12), grid(12, 0.9, 1.2, refine=True)], ids=["plain", "refined"])
def test_a_finished_job_opens_whole_in_a_release_with_other_solvers_and_keys(store, monkeypatch, frequency):
    job_id = store.submit(qubit(frequency, outputs=["harmonics"]))
    store.drain()
    before = store.result(job_id)

    old = METHODS["floquet_redfield"]
    monkeypatch.setattr(old, "version", old.version + 1)
    monkeypatch.setattr(old, "flags", old.flags[:1])
    monkeypatch.delattr("floqheat_store.windows.curve_keys")
    monkeypatch.setattr("floqheat_store.steps.next_frequencies", lambda *_: np.array([1.23456]))
    plans.recent.clear()
    cache.prune(store.database)
    assert before["complete"]
    assert store.result(job_id) == before


def test_the_curves_of_a_refined_sweep_keep_their_points_as_the_grid_grows(store, monkeypatch):
    monkeypatch.setattr(windows, "_MOST_POINTS", 20)
    spec = qubit(
        grid(8, 0.9, 1.3, refine=True), sweep=over_bias([0.5, 0.1, 0.3]), options={"coupling_check": "off"}
    )
    job_id = store.submit(spec)
    assert store.drain() == store.job(job_id).total > 24
    assert_as_solved(result := store.result(job_id), spec)
    biases, frequencies = (axis["values"] for axis in result["axes"])
    streamed, after = np.full((3, len(frequencies)), np.nan), 0
    while events := results.events_after(store.database, store.job(job_id), after):
        for after, event in events:  # noqa: B007
            for bias, frequency, current in zip(
                *event["coordinates"].values(), event["heat_current"]["bath"], strict=True
            ):
                streamed[biases.index(bias), frequencies.index(frequency)] = current
    np.testing.assert_array_equal(streamed, currents(result))


def test_a_job_succeeds_only_with_its_review_which_is_made_once(store, monkeypatch):
    findings = Findings(flags={"floquet_redfield": {"skipped_resonance": [3]}}, warnings=["Found once."])
    monkeypatch.setattr(steps, "review", lambda *_: findings)
    job_id = store.submit(qubit())
    while (lease := store.claim()).chunk:
        store.finish(lease)
    assert (store.job(job_id).status, store.job(job_id).done) == ("running", 40)
    assert not store.result(job_id)["complete"]
    store.finish(lease)

    monkeypatch.setattr(steps, "review", None)
    for each in (job_id, store.submit(qubit(name="a repeat"))):
        result = store.result(each)
        assert (store.job(each).status, result["complete"]) == ("succeeded", True)
        assert result["methods"]["floquet_redfield"]["flags"]["skipped_resonance"] == [3]
        assert result["warnings"] == ["Found once."]
    assert store.job(store.submit(qubit(options={"coupling_check": "off"}))).active


def test_a_sweep_that_needs_a_model_for_every_value_is_planned_in_steps(store, monkeypatch):
    monkeypatch.setattr(windows, "_ESTIMATING_SECONDS", 1e-9)
    spec = qubit(1.3, sweep=[{"parameter": "drive.waveform.sin[1]", "values": grid(70, 0.1, 0.2)}])
    spec["drive"]["waveform"] = {"kind": "fourier", "sin": [1, 0.1]}
    job_id = store.submit(spec)
    assert store.job(job_id).planned < 70
    assert store.drain() == 70
    assert_as_solved(store.result(job_id), spec)
