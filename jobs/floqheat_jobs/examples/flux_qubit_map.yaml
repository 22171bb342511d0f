# A flux qubit heats a resistor through a resonator: a map over bias and frequency, in lab units.
# Frequencies and energies are in GHz, temperatures in mK, and the result in W.
# The heat follows the qubit's gap, sqrt(delta^2 + bias^2), and grows as that nears the resonator.
# The upper line is two drive photons exciting both, and too narrow for this grid, as the flags say.
name: flux qubit, resonator and resistor
units: lab
system: {kind: qubit_resonator, delta: 4.0, bias: 0.0, frequency: 7.0, g: 0.15, levels: 3}
drive:
  amplitude: 400 MHz
  frequency: {start: 3.6, stop: 6.2, num: 53}
baths:
  - name: resistor
    coupling: position
    temperature: 30 mK
    spectrum: {kind: ohmic_drude, alpha: 5.0e-5, cutoff: 30.0}
sweep:
  - parameter: system.bias
    values: {start: -4.5, stop: 4.5, num: 51}
