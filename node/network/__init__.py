"""How a node reaches the catalogue and other units, on whatever network there is."""
