"""Images from samples: `argand.reconstruct`."""
