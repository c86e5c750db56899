"""How far the forecast goes wrong when a trial departs from the model."""
