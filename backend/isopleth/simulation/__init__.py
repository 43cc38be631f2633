"""True fields, and a robot that moves through them."""
