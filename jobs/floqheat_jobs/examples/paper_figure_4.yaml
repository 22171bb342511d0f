# The paper's figure 4: the analytic weak-drive solution against the equation that it solves.
# It is about the difference of those two: both are far from floquet_redfield away from the peaks.
# `floqheat figures` draws it at zero bias and at amplitudes 0.2 and 0.4 too.
name: weak-drive solution
system: {kind: qubit, delta: 1.0, bias: 0.3}
drive:
  amplitude: 0.1
  frequency: {start: 0.1, stop: 2.0, num: 100, refine: true}
baths:
  - name: bath
    coupling: sigma_z
    temperature: 0.3
    spectrum: {kind: ohmic_drude, alpha: 3.0e-4, cutoff: 20.0}
methods: [weak_drive, instantaneous]
