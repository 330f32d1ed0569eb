"""Set covering, for covering all demand and for the shortest longest trip, where no capacity binds."""
