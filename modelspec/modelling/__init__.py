"""What CasADi and acados let a user write, brought down to elementary arithmetic."""
