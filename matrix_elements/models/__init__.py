"""Physics models as data: UFO folders and the embedded Standard Model."""
