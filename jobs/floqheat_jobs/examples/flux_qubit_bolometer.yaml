# A driven flux qubit heats a resistor through a resonator, with peaks at fractions of its frequency.
# The qubit turns n quanta of the drive into one of the 6 GHz resonator. At half a flux quantum it is
# symmetric, so the peaks of even n, at 3 and 1.5 GHz, are missing.
name: flux qubit and bolometer
units: lab
variables: {power: 0}  # dBm at the source, where 0 dBm swings the flux by 0.03
system:
  kind: circuit
  elements:
    - {name: q, kind: flux_qubit, delta: 20.0, persistent_current: 50 nA, flux: 0.5}
    - {name: r, kind: resonator, frequency: 6.0}
  couplings:
    - {between: [q.sigma_z, r.position], g: 0.1}
drive:
  frequency: {start: 1.3, stop: 6.6, num: 300, scale: log}
  tones:
    - {target: q.flux, amplitude: "0.03 * 10**(power/20)"}
baths:
  - {name: resistor, coupling: r.position, temperature: 50 mK, spectrum: {kind: loss, quality: 60}}
options: {rtol: 1.0e-3, model_rtol: 0.01}
sweep:
  - parameter: system.elements.q.flux
    values: [0.5, 0.52]
