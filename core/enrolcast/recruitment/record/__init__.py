"""What happened and what is planned: the trial, its patients and its schedule."""
