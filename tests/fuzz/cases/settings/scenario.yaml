alleys_s: [[9, 24]]
satellites_deg: [[0, 80], [90, 40]]
bias_m: 2
