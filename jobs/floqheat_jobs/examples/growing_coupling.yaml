# What second order misses: exact beside floquet_redfield and secular, as the coupling grows.
# The drive is near the two-photon resonance. secular fails first, once the damping nears the Rabi
# frequency; floquet_redfield holds for longer, and its coupling check says where it stops.
name: growing coupling
system: {kind: qubit, delta: 1.0, bias: 0.3}
drive: {amplitude: 0.4, frequency: 0.54}
baths:
  - name: bath
    coupling: sigma_z
    temperature: 0.5
    spectrum: {kind: ohmic_drude, alpha: 1.0e-3, cutoff: 3.0}
methods: [exact, floquet_redfield, secular]
options: {coupling_check: all}
sweep:
  - parameter: baths.bath.spectrum.alpha
    values: {start: 3.0e-4, stop: 0.15, num: 25, scale: log}
