# A flux qubit heats a resistor through a resonator: a map over bias and frequency, in lab units.
# Frequencies and energies are in GHz, temperatures in mK, and the result in W.
name: flux qubit, resonator and resistor
units: lab
system: {kind: qubit_resonator, delta: 4.0, bias: 0.0, frequency: 7.0, g: 0.3, levels: 3}
drive:
  amplitude: 1.0
  frequency: {start: 3.0, stop: 9.0, num: 61}
baths:
  - name: resistor
    coupling: position
    temperature: 60 mK
    spectrum: {kind: ohmic_drude, alpha: 2.0e-3, cutoff: 60.0}
sweep:
  - parameter: system.bias
    values: {start: -8.0, stop: 8.0, num: 41}
