from z3950d.profiles import bath

bath_profile = bath.profile
