"""What road layers say of their lines, and the surface that travel is measured on."""
