# A transient: the driven qubit starts excited and relaxes to its steady heating.
# It shows what the approximations do: secular averages over the drive, and floquet_markov misses the
# burst of heat as the coupling is switched on, which exact has.
name: relaxation from the excited state
system: {kind: qubit, delta: 1.0, bias: 0.3}
drive: {amplitude: 0.4, frequency: 0.8}
baths:
  - name: bath
    coupling: sigma_z
    temperature: 0.3
    spectrum: {kind: ohmic_drude, alpha: 3.0e-3, cutoff: 20.0}
methods: [floquet_markov, secular, exact]
transient:
  initial_state: excited
  times: {start: 0.5, stop: 300, num: 1199}
