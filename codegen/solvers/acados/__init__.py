"""acados, with HPIPM."""
