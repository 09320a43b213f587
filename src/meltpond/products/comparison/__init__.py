"""`compare`: two results frame by frame or pond by pond, and a map against a gridded product."""
