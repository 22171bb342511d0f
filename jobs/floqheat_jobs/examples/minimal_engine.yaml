# The minimal heat engine: a modulated gap whose two sidebands see different baths.
# The hot bath sees only gap + frequency and the cold one only gap - frequency, so the efficiency is
# 2 frequency / (gap + frequency). It reaches Carnot's at frequency 1.0; past that the machine cools.
name: minimal engine
system: {kind: qubit, delta: 0.0, bias: 3.0}
drive:
  amplitude: 0.4
  frequency: {start: 0.8, stop: 1.3, num: 100}
baths:
  - name: hot
    coupling: sigma_y
    temperature: 2.0
    spectrum: {kind: tabulated, frequencies: [3.5, 3.6, 4.35, 4.39], values: [0, 1.0e-5, 1.0e-5, 0]}
  - name: cold
    coupling: sigma_y
    temperature: 1.0
    spectrum: {kind: tabulated, frequencies: [1.61, 1.65, 2.4, 2.5], values: [0, 1.0e-5, 1.0e-5, 0]}
methods: [secular, floquet_redfield]
