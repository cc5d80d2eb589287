cam0:
  camera_model: pinhole
  intrinsics: [60, 61, 31, 23]
  distortion_model: equidistant
  distortion_coeffs: [0, 0, 0, 0]
  resolution: [64, 48]
