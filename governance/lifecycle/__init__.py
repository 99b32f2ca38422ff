"""From going live, through changes of methodology and suspensions, to termination."""
