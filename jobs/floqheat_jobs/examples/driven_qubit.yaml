# A driven qubit heats its bath: the main resonance and its multi-photon peaks.
# Natural units, with the tunnel splitting delta as the unit of energy.
# `refine` adds points around the peaks, which are far narrower than the grid.
name: driven qubit
system: {kind: qubit, delta: 1.0, bias: 0.3}
drive:
  amplitude: 0.4
  frequency: {start: 0.1, stop: 2.0, num: 100, refine: true}
baths:
  - name: bath
    coupling: sigma_z
    temperature: 0.3
    spectrum: {kind: ohmic_drude, alpha: 3.0e-4, cutoff: 20.0}
methods: [floquet_redfield, secular]
