"""Response-adaptive allocation: the next patient, the choice of a rule, and inference afterwards."""
