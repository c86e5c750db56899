"""How far the forecast goes wrong when a trial departs from the model (Minois 2016, §2.1 and §2.4)."""
