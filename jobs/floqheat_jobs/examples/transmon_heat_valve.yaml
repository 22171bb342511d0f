# A heat valve by its circuit: flux tunes a transmon between two resonators, each ending in a resistor.
# Heat flows from hot to cold where the transmon meets the resonators at 5.6 GHz, near 0.26 flux quanta.
# At 150 mK each point needs about a hundred levels, so this takes some seconds.
name: transmon heat valve
units: lab
system:
  kind: circuit
  elements:
    - {name: left, kind: resonator, frequency: 5.6}
    - {name: q, kind: transmon, ej: 25.0, ec: 0.25, asymmetry: 0.1}
    - {name: right, kind: resonator, frequency: 5.6}
  couplings:
    - {between: [left.momentum, q.charge], g: 0.06}
    - {between: [q.charge, right.momentum], g: 0.06}
baths:
  - {name: hot, coupling: left.position, temperature: 150 mK, spectrum: {kind: loss, quality: 100}}
  - {name: cold, coupling: right.position, temperature: 50 mK, spectrum: {kind: loss, quality: 100}}
options: {model_rtol: 0.01}
sweep:
  - parameter: system.elements.q.flux
    values: {start: 0.0, stop: 0.4, num: 41}
