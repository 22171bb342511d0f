# A transmon refrigerator: a flux drive carries the transmon between a cold and a hot filtered resistor.
# Its frequency swings from 5.1 to 6.7 GHz, those of the two filters. A negative current is cooling.
# The transmon also has a lifetime of its own, so `machine` says which baths the refrigerator is between.
name: transmon refrigerator
units: lab
system:
  kind: circuit
  elements:
    - {name: q, kind: transmon, ej: 25.0, ec: 0.25, flux: 0.2}
drive:
  frequency: {start: 0.2, stop: 1.3, num: 56}
  tones:
    - {target: q.flux, amplitude: 0.11}
baths:
  - name: hot
    coupling: q.charge
    temperature: 80 mK
    spectrum: {kind: rlc, alpha: 5.0e-5, frequency: 6.7, quality: 20}
  - name: cold
    coupling: q.charge
    temperature: 75 mK
    spectrum: {kind: rlc, alpha: 5.0e-5, frequency: 5.1, quality: 20}
  - {name: loss, coupling: q.charge, temperature: 75 mK, spectrum: {kind: loss, t1: 200 us}}
machine: {hot: hot, cold: cold}
observables: [q.number]
