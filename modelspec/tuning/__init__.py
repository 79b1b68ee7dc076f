"""A linear model of the turbine, the gains that follow from it, and the closed loop's margins."""
