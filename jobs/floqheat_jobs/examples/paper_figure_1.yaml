# The paper's figure 1: the Floquet-Redfield equation against its secular approximation.
# `floqheat figures` draws it at zero bias too, with close-ups of the three-photon peak.
name: Floquet-Redfield and secular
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
