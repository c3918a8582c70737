"""A seeded campaign of faults on real processes, and the checks that nothing was lost or stored twice."""
