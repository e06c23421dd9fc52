"""A package, so that the gateway that its tests share stops after the last of them."""
