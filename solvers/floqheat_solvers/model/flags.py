"""The warnings that a point can carry, each with the sentence that users read."""

FLAGS = {
    "not_converged": "The error is above rtol, or model_rtol, at the finest truncation allowed; see `error`.",
    "outputs_not_converged": (
        "An extra output (state, populations, harmonics, cycle or contributions) missed the tolerance, "
        "whether or not the heat current met it."
    ),
    "failed": "The solver gave no finite number, so the point is null; look for an extreme parameter.",
    "out_of_range": (
        "The drive is too slow, strong or sharp for the solver's bounds on time steps and memory, "
        "so the point is null."
    ),
    "several_steady_states": (
        "The baths do not connect all states, so the long-time state depends on the initial one and the "
        "point is null; add a coupling that breaks the symmetry, or ask for a transient."
    ),
    "small_gap": (
        "A quasienergy gap, or the drive frequency, is within three relaxation rates, where the secular "
        "approximation can fail; use floquet_redfield if its coupling check passes, and else exact."
    ),
    "not_adiabatic": (
        "ω_d·A/Δ², times the waveform's steepest slope, is above 0.1, "
        "where rates in the instantaneous basis no longer hold; use floquet_redfield."
    ),
    "drive_not_weak": (
        "The amplitude or the bias is above Δ/4, where the weak-drive expansion fails; use floquet_redfield."
    ),
    "saturated": "The saturation X is above 0.1, where the single Lorentzian overshoots; use weak_drive.",
    "not_positive": (
        "The state has a negative eigenvalue, which no density matrix has: below −1e-6, or below −0.01 if "
        "only currents were asked for. The currents may still be right; exact can tell."
    ),
    "strong_coupling": (
        "Relaxation or the Lamb shift exceeds a tenth of the level spacing, or half the linewidth of "
        "a bath's filter, so second order in the coupling may not be enough; use exact."
    ),
    "approximation_matters": (
        "This method is over 10% from floquet_redfield here, though no other flag says so; unless that is "
        "in the job, only a sample of the points is compared. Use floquet_redfield."
    ),
    "next_order_matters": (
        "The next order in the coupling changes a bath's current by over 5% here; use exact."
    ),
    "slow_bath": (
        "A bath's noise is far from flat between zero frequency and the width of the line that it broadens, "
        "so the golden rule gets that width wrong; use exact."
    ),
    "close_transitions": (
        "Two transition frequencies differ by little more than their linewidth, and the secular "
        "approximation cuts the coupling between them; use floquet_markov or floquet_redfield."
    ),
    "top_level_populated": (
        "The top levels of a truncated system hold more than 1e-4 of the population; keep more levels."
    ),
    "no_sidebands": (
        "This method freezes the coupling operator, which leaves out the sidebands "
        "and with them the steady heating; use floquet_redfield."
    ),
    "first_law_violated": (
        "The currents miss the drive power by over 1%: the Markov current has a spurious part of "
        "order α², which matters here; use floquet_redfield."
    ),
    "over_limit": (
        "The point went past the server's limit of time or memory for one point, so it is null; "
        "use fewer levels or a larger tolerance, or ask for the limit to be raised."
    ),
    "skipped_resonance": (
        "The grid steps over a predicted resonance next to this point, so a peak is missing or too low; "
        "set `refine: true` on the frequency range, or use a finer grid in a sweep."
    ),
    "refinement_budget": "Refinement used up its budget of points before the curve was resolved here.",
}
