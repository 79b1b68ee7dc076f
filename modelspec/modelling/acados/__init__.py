"""An `AcadosOcp` as an MPC. It is read by its attributes, so any version of acados will do."""
