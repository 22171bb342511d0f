# The paper's figure 2: what the populations and the coherences each add to the heat current.
# `floqheat figures` draws it at zero bias too.
name: populations and coherences
system: {kind: qubit, delta: 1.0, bias: 0.3}
drive:
  amplitude: 0.4
  frequency: {start: 0.1, stop: 2.0, num: 100, refine: true}
baths:
  - name: bath
    coupling: sigma_z
    temperature: 0.3
    spectrum: {kind: ohmic_drude, alpha: 3.0e-4, cutoff: 20.0}
methods: [floquet_redfield]
outputs: [contributions]
