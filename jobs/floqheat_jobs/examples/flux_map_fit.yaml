# A flux map to fit: two lines set the flux of a transmon between a hot and a cold filtered resistor.
# The valve opens twice in each flux quantum. The calibration below is only a first guess, and the
# data that come with it are simulated, with noise and a background:
#   floqheat example flux_map_fit > valve.yaml
#   floqheat example flux_map_fit --data > map.csv
#   floqheat fit valve.yaml map.csv --background --plot fit.png --free variables.offset=-0.5:0.5 \
#     --free variables.mutual=0.2:1 --free variables.crosstalk=-0.3:0.3
name: flux map of a heat valve
units: lab
variables:
  coil: 0.0       # mA in the transmon's own coil
  line: 0.0       # mA in a neighbour's flux line
  mutual: 0.4     # flux quanta for each mA in the coil
  crosstalk: 0.0  # flux quanta for each mA in the line
  offset: 0.0     # flux quanta with no current
  flux: "mutual*coil + crosstalk*line + offset"
  ej: "25 * hypot(cos(pi*flux), 0.3*sin(pi*flux))"
# The transmon's lowest two levels, with a charging energy of 0.25 GHz. A fit solves its map hundreds
# of times, and two levels are far quicker than a circuit.
system: {kind: qubit, delta: "sqrt(8*ej*0.25) - 0.25"}
baths:
  - name: hot
    coupling: sigma_z
    temperature: 150 mK
    spectrum: {kind: rlc, alpha: 5.0e-4, frequency: 5.6, quality: 8}
  - name: cold
    coupling: sigma_z
    temperature: 50 mK
    spectrum: {kind: rlc, alpha: 5.0e-4, frequency: 5.6, quality: 8}
sweep:
  - {parameter: variables.coil, values: {start: -1.5, stop: 1.5, num: 61}}
  - {parameter: variables.line, values: {start: -2.0, stop: 2.0, num: 11}}
