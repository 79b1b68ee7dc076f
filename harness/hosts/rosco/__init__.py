"""Farm control of turbines that run stock ROSCO, through its ZeroMQ link."""
