"""Sites: a meter, its limits, and the devices behind it."""
