# An Otto refrigerator: the drive carries a qubit between a cold and a hot filtered bath.
# The gap swings between 1.0 and 1.8, the frequencies of the two filters.
# A negative current into the cold bath is cooling. Driven much faster than this, the qubit
# absorbs photons from the drive and heats both baths.
# Second order in the coupling is up to 13% off here, so the method is exact.
name: Otto refrigerator
system: {kind: qubit, delta: 1.0, bias: 0.75}
drive:
  amplitude: 0.75
  waveform: {kind: tanh, sharpness: 1.5}
  frequency: {start: 0.004, stop: 0.1, num: 25, scale: log}
baths:
  - name: hot
    coupling: sigma_z
    temperature: 0.5
    spectrum: {kind: rlc, alpha: 0.005, frequency: 1.8, quality: 8}
  - name: cold
    coupling: sigma_z
    temperature: 0.4
    spectrum: {kind: rlc, alpha: 0.005, frequency: 1.0, quality: 8}
methods: [exact]
options: {model_rtol: 0.01}
