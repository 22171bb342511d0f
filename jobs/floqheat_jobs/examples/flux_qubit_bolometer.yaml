# A driven flux qubit heats a resistor through a resonator, with peaks at fractions of its frequency.
# The resistor's loop rings at 6 GHz, and the qubit turns n quanta of the drive into one of those.
# At half a flux quantum the qubit is symmetric, so the peaks of even n, at 3 and 1.5 GHz, are missing.
# The narrow lines between them come from the qubit's own transition, which takes several quanta.
name: flux qubit and bolometer
units: lab
variables: {power: 0}  # dBm at the source, where 0 dBm swings the flux by 0.04
system:
  kind: circuit
  elements:
    - {name: q, kind: flux_qubit, delta: 20.0, persistent_current: 50 nA, flux: 0.5}
drive:
  frequency: {start: 1.1, stop: 6.6, num: 1000, scale: log}
  tones:
    - {target: q.flux, amplitude: "0.04 * 10**(power/20)"}
baths:
  - name: resistor
    coupling: q.sigma_z
    temperature: 120 mK
    spectrum: {kind: inductive_resistor, resistance: 1 Ohm, inductance: 1.5 nH, capacitance: 469 fF, mutual: 20 pH}
sweep:
  - parameter: system.elements.q.flux
    values: [0.5, 0.52]
