# A heat valve: with no drive, the bias tunes a qubit into resonance with two filtered resistors.
# Heat flows from hot to cold where the qubit's gap, sqrt(delta^2 + bias^2), meets the filters at 6 GHz.
# Off resonance second order in the coupling is up to 16% off here, so the method is exact.
name: heat valve
units: lab
system: {kind: qubit, delta: 4.0, bias: 0.0}
baths:
  - name: hot
    coupling: sigma_z
    temperature: 300 mK
    spectrum: {kind: rlc, alpha: 1.0e-3, frequency: 6.0, quality: 10}
  - name: cold
    coupling: sigma_z
    temperature: 100 mK
    spectrum: {kind: rlc, alpha: 1.0e-3, frequency: 6.0, quality: 10}
methods: [exact]
sweep:
  - parameter: system.bias
    values: {start: -10.0, stop: 10.0, num: 201}
