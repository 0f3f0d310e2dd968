"""Who decides: agents, their controllers, coordinators and forecasters."""
