"""`gateway plan`: what a change does to users, backends and running frontends."""
