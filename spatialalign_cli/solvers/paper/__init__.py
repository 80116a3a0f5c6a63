"""The paper's three methods: scan, lpt and envy."""
