"""The EM for a forcing θ(t) that varies in time. docs/varying.md has the method."""
