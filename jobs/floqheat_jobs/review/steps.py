"""What a job does once the points that it has are computed: add more, or review them and end."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from floqheat_jobs.arrays import Floats, Records
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.review.approximations import compare_with_full_equation
from floqheat_jobs.review.coupling import check_coupling
from floqheat_jobs.review.hazards import ask_if_truncated, flag_close_transitions, flag_slow_baths
from floqheat_jobs.review.points import Points
from floqheat_jobs.review.refined_curve import RefinedCurves
from floqheat_jobs.review.skipped_resonances import SkippedResonances


def next_frequencies(plan: Plan, records: Mapping[str, Records]) -> Floats:
    """The frequencies that a refined job adds; none at its end, or for any other job."""
    return RefinedCurves(plan, records).step().frequencies if plan.refines else np.empty(0)


def grown(
    plan: Plan, records: Mapping[str, Records], added: Floats, new: Mapping[str, Records]
) -> tuple[Plan, dict[str, Records]]:
    """The plan and the records of a refined job, with the `new` records at the `added` frequencies."""
    plan = Plan(plan.spec, np.concatenate([plan.frequencies, added]))
    return plan, {
        name: np.hstack([own[name].reshape(plan.curve_count, -1) for own in (records, new)]).ravel()
        for name in plan.methods
    }


def in_result_order(plan: Plan, records: Mapping[str, Records]) -> tuple[Plan, Mapping[str, Records]]:
    """A refined job with its grid, which grew in any order, ascending on every curve. Any other stays."""
    if not plan.refines:
        return plan, records
    ordered = copy(plan)
    ordered.frequencies, ordered.order = plan.frequencies[plan.order], slice(None)
    return ordered, {
        name: own.reshape(plan.curve_count, -1)[:, plan.order].ravel() for name, own in records.items()
    }


def review(plan: Plan, records: Mapping[str, Records]) -> Findings:
    """The last step of a job, once all its points are computed."""
    plan, records = in_result_order(plan, records)
    findings, points = review_grid(plan, records), Points(plan, records)
    for step in (
        check_coupling,
        flag_slow_baths,
        flag_close_transitions,
        ask_if_truncated,
        compare_with_full_equation,
    ):
        step(points, findings)
    return findings


def review_grid(plan: Plan, records: Mapping[str, Records]) -> Findings:
    """Lists the peaks of a refined job, or flags those that a plain grid misses."""
    findings = Findings(flags={name: {} for name in plan.methods})
    if plan.refines:
        curves = RefinedCurves(plan, records)
        over_budget = np.flatnonzero(curves.over_budget()).tolist()
        for name in plan.methods:
            findings.peaks[name] = curves.peaks(name)
            findings.flags[name]["refinement_budget"] = over_budget
        return findings
    skipped = SkippedResonances(plan.curves, plan.frequencies, plan.work.seconds)
    for name in plan.methods:
        findings.flags[name]["skipped_resonance"] = skipped.points(name, records[name]).tolist()
    if skipped.unsearched_below:
        findings.warnings.append(
            "drive.frequency: the grid was not searched for skipped resonances below "
            f"{skipped.unsearched_below:.4g}, as that would cost too much beside this job; "
            "refine: true finds them."
        )
    return findings
