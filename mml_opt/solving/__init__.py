"""`solve` and `build`: pick a route, then check and pack its result."""
